if exists('b:current_syntax')
  finish
endif

runtime! syntax/coconet.vim

syntax keyword coconetConstant drop flood

" These words may also be names, so each is a keyword only before what the keyword takes.
syntax match coconetDeclaration /\v<strengthen\ze\s+\d/
syntax match coconetDeclaration /\v\.@1<!<(cable|host|invariant|network|on|own|property|relation|switch|topology|transition|unreliable|use|variable)\ze\s+((and|or|then|else|do|to|at|from|priority)>)@!\h/
syntax match coconetDeclaration /\v\.@1<!<init\ze\s*\{/
syntax match coconetStatement /\v\.@1<!<(assert|at|do|from|insert|install|priority|remove|some|to|while)>\ze(\s*$|\s+((and|or|then|else)>)@!(\w|[({~]))/
syntax match coconetStatement /\v\.@1<!<(barrier|forward)>(\s*(:\=|[=!,.)]))@!/
syntax match coconetStatement /\v<(all|any)\ze\s*\(\s*\h\w*\s+\h\w*\s*[,:]/

" The `(*` of a wildcard opens no comment.
syntax match coconetWildcard /\v(<remove\s+\h\w*\s*)@<=\(\*\ze\s*[,)]/

highlight default link coconetConstant Constant

let b:current_syntax = 'coconetctl'

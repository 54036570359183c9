if exists('b:current_syntax')
  finish
endif

syntax keyword coconetDeclaration function let refine role struct typedef
syntax keyword coconetType bool uint
syntax keyword coconetStatement assume case default else filter fork havoc if send then
syntax keyword coconetOperator and not or
syntax keyword coconetBoolean true false
syntax keyword coconetPacket pkt

" These words may also be names, so each is a keyword only before what the keyword takes.
syntax match coconetDeclaration /\v\.@1<!<(host|switch|property|query)\ze\s+((and|or|in)>)@!\h\w*\s*[[({:]/
syntax match coconetDeclaration /\v<import\ze\s*"/
syntax match coconetStatement /\v<(all|any)\ze\s*\(\s*($|\[|uint>|struct>|\h\w*\s+\h\w*\s+in>)/
syntax match coconetStatement /\v\.@1<!<(by|decreases|for|in|invariant|never|only|reaches|via|when)>\ze(\s*$|\s+((and|or|in|then|else)>)@!(\w|[[({~.]|::))/

syntax match coconetNumber /\v<\d\w*('\w*)?/
syntax match coconetAddress /\v(<\d+(\.\d+)+|<\x+(:\x+){5,7}|(<\x+(:\x+)*)?::(\x+([:.]\x+)*)?)(\/\d+)?/
syntax match coconetString /"[^"]*"/
syntax match coconetComment "//.*" contains=@Spell
syntax region coconetBlockComment start="(\*" end="\*)" contains=coconetBlockComment,@Spell
syntax sync fromstart

highlight default link coconetDeclaration Keyword
highlight default link coconetType Type
highlight default link coconetStatement Statement
highlight default link coconetOperator Operator
highlight default link coconetBoolean Boolean
highlight default link coconetPacket Identifier
highlight default link coconetNumber Number
highlight default link coconetAddress Number
highlight default link coconetString String
highlight default link coconetComment Comment
highlight default link coconetBlockComment Comment

let b:current_syntax = 'coconet'

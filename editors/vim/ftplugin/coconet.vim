setlocal expandtab shiftwidth=4 commentstring=//\ %s comments=://
let b:undo_ftplugin = 'setlocal expandtab< shiftwidth< commentstring< comments<'

autocmd BufNewFile,BufRead *.ccn setfiletype coconet
autocmd BufNewFile,BufRead *.ctl setfiletype coconetctl

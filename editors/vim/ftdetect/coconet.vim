autocmd BufNewFile,BufRead *.ccn setfiletype coconet

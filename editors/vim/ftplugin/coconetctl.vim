runtime! ftplugin/coconet.vim

-- Neovim reads this after vim.lsp.enable("coconet").
return {
  cmd = { "coconet", "lsp" },
  filetypes = { "coconet", "coconetctl" },
  root_markers = { "coconet.hcl", ".git" },
}

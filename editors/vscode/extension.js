const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  // Naming a transport would add --stdio to the arguments.
  const server = { command: workspace.getConfiguration("coconet").get("path"), args: ["lsp"] };
  client = new LanguageClient("coconet", "Coconet", server, {
    documentSelector: ["coconet", "coconetctl"].map((language) => ({ scheme: "file", language })),
  });
  return client.start();
};

exports.deactivate = () => client?.stop();

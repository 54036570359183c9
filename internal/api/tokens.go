package api

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"coconet/internal/diag"
)

// The files of a state folder that hold tokens.
const (
	TokenFile  = "token"       // the secret of the token that may do everything
	TokensFile = "tokens.json" // the others, by the hashes of their secrets
)

// AdminName is that of the token in TokenFile.
const AdminName = "admin"

const (
	tokensFormat = 1
	secretLength = 16 // the least, for one that an operator has chosen
)

// Token is what the holder of a secret may do. Any may read.
type Token struct {
	Name      string   `json:"name"`
	ReadOnly  bool     `json:"readOnly,omitempty"`
	Functions []string `json:"functions,omitempty"` // that it may change; none means all
	SHA256    string   `json:"sha256,omitempty"`
}

type tokenList struct {
	Version int     `json:"version"`
	Tokens  []Token `json:"tokens"`
}

func hashOf(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

func badToken(format string, args ...any) *diag.Diagnostic {
	return diag.Errorf(diag.Span{}, "bad-token", format, args...)
}

// ReadSecret reads a file that holds one token.
func ReadSecret(path string) (string, error) {
	file, err := diag.Read(path)
	if err != nil {
		return "", err
	}
	secret := strings.TrimSpace(file.Text)
	if len(secret) < secretLength || strings.ContainsFunc(secret, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return "", badToken("%s does not hold a token, which is one word of at least %d ASCII characters", path, secretLength)
	}
	return secret, nil
}

// ListTokens gives the further tokens of a state folder.
func ListTokens(dir string) ([]Token, error) {
	path := filepath.Join(dir, TokensFile)
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	file, err := diag.Read(path)
	if err != nil {
		return nil, err
	}
	// A misspelt limit must not leave a token without one.
	var list tokenList
	decoder := json.NewDecoder(strings.NewReader(file.Text))
	decoder.DisallowUnknownFields()
	if err = decoder.Decode(&list); list.Version > tokensFormat {
		return nil, badToken("%s has format %d, and this coconet reads format %d", path, list.Version, tokensFormat)
	} else if err != nil {
		return nil, badToken("cannot read %s: %v", path, err)
	} else if list.Version != tokensFormat {
		return nil, badToken("%s has no format version", path)
	}
	return list.Tokens, nil
}

var tokenName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._@-]{0,63}$`)

// AddToken returns the secret, which is not kept.
func AddToken(dir string, t Token) (secret string, err error) {
	if !tokenName.MatchString(t.Name) {
		return "", badToken("a token's name is up to 64 letters, digits and . _ @ -")
	}
	secret = rand.Text()
	t.SHA256 = hashOf(secret)
	return secret, editTokens(dir, func(tokens []Token) ([]Token, error) {
		// History names the author of each revision, and these three are the controller's own.
		if slices.Contains([]string{AdminName, "coconet", "ports"}, t.Name) || slices.ContainsFunc(tokens, func(u Token) bool { return u.Name == t.Name }) {
			return nil, badToken("the name %s is taken", t.Name)
		}
		return append(tokens, t), nil
	})
}

// RemoveToken takes effect at a running controller's next request.
func RemoveToken(dir, name string) error {
	return editTokens(dir, func(tokens []Token) ([]Token, error) {
		i := slices.IndexFunc(tokens, func(t Token) bool { return t.Name == name })
		if name == AdminName {
			return nil, badToken("the token %s cannot be removed", name).Notef("help", "to replace it, write another secret to %s", filepath.Join(dir, TokenFile))
		} else if i < 0 {
			return nil, badToken("there is no token %s", name)
		}
		return slices.Delete(tokens, i, i+1), nil
	})
}

// editTokens uses the new file as its lock, so that of two edits at once neither is lost.
func editTokens(dir string, edit func([]Token) ([]Token, error)) error {
	if _, err := os.Stat(filepath.Join(dir, TokenFile)); err != nil {
		return badToken("%s is not a controller's state folder", dir).Notef("help", "coconet serve --state %s makes it", dir)
	}
	return replace(filepath.Join(dir, TokensFile), os.O_EXCL, func() ([]byte, error) {
		tokens, err := ListTokens(dir)
		if err == nil {
			tokens, err = edit(tokens)
		}
		if err != nil {
			return nil, err
		}
		text, err := json.MarshalIndent(tokenList{tokensFormat, tokens}, "", "  ")
		return append(text, '\n'), err
	})
}

// replace writes a private file whole or not at all.
func replace(path string, flag int, content func() ([]byte, error)) error {
	file, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|flag, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return diag.Environmentf("another command is changing %s; if none is, remove %[1]s.new", path)
	} else if err != nil {
		return diag.Environmentf("cannot write %s: %w", path, err)
	}
	data, refused := content()
	if refused == nil {
		_, err = file.Write(data)
	}
	if err = errors.Join(err, file.Sync(), file.Close()); err == nil && refused == nil {
		if err = os.Rename(file.Name(), path); err == nil {
			return nil
		}
	}
	if os.Remove(file.Name()); refused != nil {
		return refused
	}
	return diag.Environmentf("cannot write %s: %w", path, err)
}

// Keyring knows a state folder's tokens, and follows changes to its files.
type Keyring struct {
	dir    string
	mutex  sync.Mutex
	read   [2]fs.FileInfo
	byHash map[string]Token
}

// OpenKeyring writes the first token if the folder has none.
func OpenKeyring(dir string) (*Keyring, error) {
	path := filepath.Join(dir, TokenFile)
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		if err := os.MkdirAll(dir, 0o700); err != nil {
			return nil, diag.Environmentf("cannot make the state folder: %w", err)
		}
		if err := replace(path, os.O_TRUNC, func() ([]byte, error) { return []byte(rand.Text() + "\n"), nil }); err != nil {
			return nil, err
		}
	}
	k := &Keyring{dir: dir}
	return k, k.refresh()
}

func sameFile(a, b fs.FileInfo) bool {
	if a == nil || b == nil {
		return a == b
	}
	return os.SameFile(a, b) && a.ModTime().Equal(b.ModTime()) && a.Size() == b.Size()
}

func (k *Keyring) refresh() error {
	var now [2]fs.FileInfo
	for i, name := range []string{TokenFile, TokensFile} {
		now[i], _ = os.Stat(filepath.Join(k.dir, name)) // reading tells what is wrong
	}
	if k.byHash != nil && sameFile(now[0], k.read[0]) && sameFile(now[1], k.read[1]) {
		return nil
	}
	k.byHash = nil
	secret, err := ReadSecret(filepath.Join(k.dir, TokenFile))
	if err != nil {
		return err
	}
	tokens, err := ListTokens(k.dir)
	if err != nil {
		return err
	}
	k.read, k.byHash = now, map[string]Token{hashOf(secret): {Name: AdminName}}
	for _, t := range tokens {
		k.byHash[t.SHA256] = t
	}
	return nil
}

// find looks up by hash, so that its time tells nothing of any secret.
func (k *Keyring) find(secret string) (Token, bool, error) {
	k.mutex.Lock()
	defer k.mutex.Unlock()
	err := k.refresh()
	t, known := k.byHash[hashOf(secret)]
	return t, known, err
}

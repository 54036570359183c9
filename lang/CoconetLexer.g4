// The tokens of designs and of controller programs. After a change, run lang/generate.sh.
lexer grammar CoconetLexer;

// Reserved words. AND stays the first and UINT the last: Go code tests the range.
AND      : 'and';
ASSUME   : 'assume';
BOOL     : 'bool';
CASE     : 'case';
DEFAULT  : 'default';
ELSE     : 'else';
FALSE    : 'false';
FILTER   : 'filter';
FORK     : 'fork';
FUNCTION : 'function';
HAVOC    : 'havoc';
IF       : 'if';
LET      : 'let';
NOT      : 'not';
OR       : 'or';
REFINE   : 'refine';
ROLE     : 'role';
SEND     : 'send';
STRUCT   : 'struct';
THEN     : 'then';
TRUE     : 'true';
TYPEDEF  : 'typedef';
UINT     : 'uint';

// Words that are also names, from ALL to NAME. Each must be listed in the parser's rule `name`.
ALL       : 'all';
ANY       : 'any';
BY        : 'by';
DECREASES : 'decreases';
FOR       : 'for';
HOST      : 'host';
IMPORT    : 'import';
IN        : 'in';
INVARIANT : 'invariant';
NEVER     : 'never';
ONLY      : 'only';
PROPERTY  : 'property';
QUERY     : 'query';
REACHES   : 'reaches';
SWITCH    : 'switch';
VIA       : 'via';
WHEN      : 'when';

// Only controller programs give these a meaning.
ASSERT     : 'assert';
AT         : 'at';
BARRIER    : 'barrier';
CABLE      : 'cable';
DO         : 'do';
FLOOD      : 'flood';
FORWARD    : 'forward';
FROM       : 'from';
INIT       : 'init';
INSERT     : 'insert';
INSTALL    : 'install';
NETWORK    : 'network';
ON         : 'on';
OWN        : 'own';
PRIORITY   : 'priority';
RELATION   : 'relation';
REMOVE     : 'remove';
SOME       : 'some';
STRENGTHEN : 'strengthen';
TO         : 'to';
TOPOLOGY   : 'topology';
TRANSITION : 'transition';
UNRELIABLE : 'unreliable';
USE        : 'use';
VARIABLE   : 'variable';
WHILE      : 'while';

NAME : [a-zA-Z_] Letter*;

// Literals are matched loosely and read later, so that a slip is one clear error.
NUMBER  : [0-9] Letter* ('\'' Letter*)?;
ADDRESS : Address;
PREFIX  : Address '/' [0-9]+;
STRING  : '"' ~["\n]* '"';

LPAREN    : '(';
RPAREN    : ')';
LBRACKET  : '[';
RBRACKET  : ']';
LBRACE    : '{';
RBRACE    : '}';
COMMA     : ',';
SEMICOLON : ';';
COLON     : ':';
DOT       : '.';
DEFINE    : '=';
ASSIGN    : ':=';
SLASH     : '/';
QUESTION  : '?';
BANG      : '!';
TILDE     : '~';

// Binary operators, from STAR to IMPLIES.
STAR    : '*';
PERCENT : '%';
PLUS    : '+';
MINUS   : '-';
SHL     : '<<';
SHR     : '>>';
CONCAT  : '++';
AMP     : '&';
CARET   : '^';
BAR     : '|';
RANGE   : '..';
EQ      : '==';
NE      : '!=';
LT      : '<';
LE      : '<=';
GT      : '>';
GE      : '>=';
IMPLIES : '=>';

SPACE        : [ \t\n\f]+ -> skip;
LINE_COMMENT : '//' ~'\n'* -> channel(HIDDEN);
COMMENT_OPEN : '(*' -> channel(HIDDEN), pushMode(Comment);

// No rule of the parser takes this, so the lexer itself never fails.
STRAY : '&&' | '||' | '/*' | .;

fragment Letter : [a-zA-Z0-9_];

// An address needs `::` or at least five colons, so `x[7:0]` and `x == 1: 2` hold none.
fragment Address
    : Dotted
    | Group ':' Group ':' Group ':' Group ':' Group ':' Group (':' (Group ':' Group | Dotted))?
    | (Group (':' Group)*)? '::' ((Group ':')* (Group | Dotted))?
    ;
fragment Dotted : [0-9]+ ('.' [0-9]+)+;
fragment Group  : [0-9a-fA-F]+;

// Comments nest. A mode costs far less than a recursive rule.
mode Comment;
NESTED_OPEN   : '(*' -> channel(HIDDEN), pushMode(Comment), type(COMMENT_OPEN);
COMMENT_CLOSE : '*)' -> channel(HIDDEN), popMode;
COMMENT_TEXT  : (~[(*]+ | [(*]) -> skip;

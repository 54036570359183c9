// The design language. After a change, run lang/generate.sh.
//
// Nearly every choice is made on one token, which keeps a cold start short.
// The parser builds no parse tree: whatever is needed later has a label.
parser grammar CoconetParser;

options { tokenVocab = CoconetLexer; }

// Package syntax walks these two rules itself, and calls the parser for one
// declaration at a time, so that it can go on after an error.
file       : (declaration | refinement | ';')* EOF;
refinement : refineHead (declaration | ';')* '}';

refineHead : 'refine' (roles+=name (',' roles+=name)*)? '{';

// A value on the command line or in a table.
constant : value=expr EOF;

// Declarations

declaration
    : asImport=importDecl
    | asType=typeDecl
    | asFunction=functionDecl
    | asAssume=assumeDecl
    | asRole=roleDecl
    | asNode=nodeDecl
    | asProperty=propertyDecl
    | asQuery=queryDecl
    ;

importDecl : 'import' path=STRING;

typeDecl : 'typedef' typ=typeExpr id=name;

functionDecl
    : 'function' id=name '(' vars=variables? ')' ':' result=typeExpr ('|' domain=expr)? ('=' body=expr)?
    ;

assumeDecl : 'assume' id=name? '(' vars=variables? ')' cond=expr;

roleDecl
    : 'role' id=name '[' keys=variables? ']' ('|' exists=expr)? ('/' guard=expr)?
      ('invariant' invariants+=expr | 'decreases' measures+=expr (',' measures+=expr)*)*
      '=' body=parallel
    ;

nodeDecl
    : kind=('host' | 'switch') id=name (keyed='[' keys=variables? ']')?
      ('(' ports+=port (',' ports+=port)* ')' | '{' ports+=port (',' ports+=port)* '}')
    ;

port : '(' input=name ',' output=name ')';

propertyDecl
    : 'property' id=name ('(' vars=variables? ')')? ':' source=place
      (never='never' 'reaches' target=place | 'reaches' target=place ('only' 'via' via=place)?)
      ('when' cond=expr)?
    ;

queryDecl : 'query' id=name ':' at=place ('when' cond=expr)? ('by' groups=exprs)?;

place : id=name (keyed='[' keys=exprs? ']')?;

variables : items+=variable (',' items+=variable)*;

variable : typ=typeExpr id=name;

typeExpr
    : 'bool'
    | 'uint' '<' size=NUMBER '>'
    | '[' elem=typeExpr ';' size=NUMBER ']'
    | 'struct' '{' fields=variables ','? '}'
    | id=name
    ;

// Statements

parallel : branches+=sequence ('|' branches+=sequence)*;

sequence : steps+=statement (';' steps+=statement?)*;

statement
    : '{' block=parallel? '}'
    | '(' block=parallel ')'
    | 'filter' value=expr
    | 'assume' value=expr
    | 'let' local=variable '=' value=expr
    | 'havoc' to=location
    | 'if' value=expr 'then' body=statement ('else' otherwise=statement)?
    | 'send' id=name '[' keys=exprs? ']'
    | '?' 'send' id=name '[' value=expr? ']'
    | 'fork' '(' vars=variables ('|' value=expr)? ')' body=statement
    | to=location ':=' value=expr
    ;

location : id=name suffixes+=suffix*;

// Expressions

// Package syntax applies precedence to this flat list. A rule for each level, or
// left recursion, is several times slower, and as deep as an `or` chain is long.
// Operators have no labels, which would double the memory: they are found beside their operands.
expr
    : operands+=operand (
        ( '*' | '%' | '+' | '-' | '<<' | '>>' | '++' | '&' | '^' | '|' | '..'
        | '==' | '!=' | '<' | '<=' | '>' | '>=' | 'in' | 'and' | 'or' | '=>' )
        operands+=operand
      )*
    ;

operand
    : ('not' | '~')*
      ( literal=(NUMBER | ADDRESS | PREFIX | 'true' | 'false')
      | other=compound
      | id=name applied=application?
      )
      suffixes+=suffix*
    ;

application : '!'? '(' arguments=exprs? ')' | fields=braces;

suffix : '.' id=name | '[' index=expr (':' low=expr)? ']';

compound
    : '(' value=expr ')'
    | '.' id=name
    | fields=braces
    | '[' values+=expr ('for' each=binder | (',' values+=expr)* ','?) ']'
    | 'case' '{' (conds+=expr ':' values+=expr ';')* 'default' ':' value=expr ';'? '}'
    | ('any' | 'all') '(' each=binder ':' value=expr ')'
    ;

binder : local=variable 'in' bounds=expr;

// Never empty, or `filter a | {}` would have two readings.
braces : '{' items+=element (',' items+=element)* ','? '}';

element : (id=name '=')? value=expr;

exprs : items+=expr (',' items+=expr)*;

name
    : NAME | 'all' | 'any' | 'by' | 'decreases' | 'for' | 'host' | 'import' | 'in' | 'invariant'
    | 'never' | 'only' | 'property' | 'query' | 'reaches' | 'switch' | 'via' | 'when'
    ;

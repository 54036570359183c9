// Designs and controller programs. After a change, run lang/generate.sh.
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
    : '{' inner=parallel? '}'
    | '(' inner=parallel ')'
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

// Controller programs. Package syntax walks the first rule itself, as it does `file`.

program : (programDecl | ';')* EOF;

programDecl
    : asImport=importDecl
    | asType=typeDecl
    | asFunction=functionDecl
    | asAssume=assumeDecl
    | 'strengthen' depth=NUMBER
    | 'relation' id=name '(' vars=variables? ')'
    | 'variable' id=name ('(' vars=variables? ')')? ':' result=typeExpr
    | 'init' body=block
    | 'on' id=name '(' (node=name '[' keys=variables? ']' (',' vars=variables)? | vars=variables)? ')' body=block
    | ('topology' | 'invariant' | 'transition' | 'property') id=name ('(' vars=variables? ')')? ':' cond=expr
    | ('use' | 'own') names+=name (',' names+=name)*
    | 'network' id=name '{' (parts+=networkPart | ';')* '}'
    ;

networkPart
    : 'switch' switches+=member (',' switches+=member)*
    | 'host' host=member 'at' ends+=end
    | 'unreliable'? 'cable' ends+=end ',' ends+=end
    | asFunction=functionDecl
    ;

member : id=name ('=' value=expr)?;

end : id=name '[' number=expr ']';

block : '{' (steps+=step (';' steps+=step?)*)? '}';

step
    : inner=block
    | to=name (called='(' arguments=exprs? ')')? suffixes+=suffix* ':=' value=expr
    | ('assume' | 'assert') value=expr
    | 'let' local=variable '=' value=expr
    | 'if' ('some' choice=selection | value=expr) 'then' body=step ('else' otherwise=step)?
    | ('for' choice=selection | 'while' value=expr) ('invariant' invariants+=expr)* 'do' body=step
    | ('insert' | 'remove') id=name '(' (columns+=column (',' columns+=column)*)? ')'
    | 'forward' value=expr?? ('at' where=expr)? ('from' from=expr)? 'to' out=expr
    | 'flood'
    | 'install' ('at' table=tableOwner)? pattern=flowMatch 'to' out=expr ('priority' rank=expr)?
    | 'remove' ('at' table=tableOwner)? pattern=flowMatch ('priority' rank=expr)?
    | 'barrier' ('at' where=expr | value=expr ('at' where=expr)?)?
    ;

selection : '(' vars=variables ('|' cond=expr)? ')';

column : '*' | value=expr;

// An operand with no struct literal, so that the `{` of a match may follow it.
tableOwner : literal=NUMBER | '(' value=expr ')' | id=name (called='(' arguments=exprs? ')')? suffixes+=suffix*;

flowMatch : '{' (tests+=fieldTest (',' tests+=fieldTest)* ','?)? '}';

fieldTest : field=location '=' value=expr;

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
    | ('any' | 'all') '(' bound+=variable ('in' bounds=expr | (',' bound+=variable)*) ':' value=expr ')' // a design needs `in`
    ;

binder : local=variable 'in' bounds=expr;

// Never empty, or `filter a | {}` would have two readings.
braces : '{' items+=element (',' items+=element)* ','? '}';

element : (id=name '=')? value=expr;

exprs : items+=expr (',' items+=expr)*;

name
    : NAME | 'all' | 'any' | 'by' | 'decreases' | 'for' | 'host' | 'import' | 'in' | 'invariant'
    | 'never' | 'only' | 'property' | 'query' | 'reaches' | 'switch' | 'via' | 'when'
    | 'assert' | 'at' | 'barrier' | 'cable' | 'do' | 'flood' | 'forward' | 'from' | 'init' | 'insert'
    | 'install' | 'network' | 'on' | 'own' | 'priority' | 'relation' | 'remove' | 'some' | 'strengthen'
    | 'to' | 'topology' | 'transition' | 'unreliable' | 'use' | 'variable' | 'while'
    ;

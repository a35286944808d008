% Prints answers and stores as twin.alda does. A term t(...) is a tuple, and an atom is a string.
:- module(twin, [show/2, say/1]).
:- use_module(library(chr)).
:- meta_predicate show(?, 0).

show(Columns, Goal) :-
    forall(Goal, show_answer(Columns)),
    writeln('no more').

say(Values) :-
    text(Values, Text),
    format('said ~w~n', [Text]).

% findall/3 copies variables apart, so each constraint is copied with the answer and then tied to it again.
show_answer(Columns) :-
    findall(Copy, (current_chr_constraint(user:Found), copy_term_nat(Columns-Found, Copy)), Pairs),
    pairs_keys_values(Pairs, Copies, Store),
    copy_term_nat(Columns, Answer),
    maplist(=(Answer), Copies),
    numbervars(Answer-Store, 0, _),
    row(Answer, First),
    maplist(entry, Store, Entries),
    msort(Entries, Sorted),
    atomic_list_concat([First|Sorted], ' ', Line),
    writeln(Line).

entry(Constraint, Entry) :-
    Constraint =.. [Name|Arguments],
    row(Arguments, Row),
    atomic_list_concat([Name, Row], :, Entry).

row([Only], Text) :- !, text(Only, Text).
row(Items, Text) :- enclosed('(~w)', Items, Text).

text('$VAR'(Number), Text) :- !, format(atom(Text), '_~w', [Number]).
text(List, Text) :- is_list(List), !, enclosed('[~w]', List, Text).
text(Number, Number) :- number(Number), !.
text(Atom, Text) :- atom(Atom), !, format(atom(Text), '\'~w\'', [Atom]).
text(t(Only), Text) :- !, enclosed('(~w,)', [Only], Text).
text(Tuple, Text) :- Tuple =.. [t|Items], enclosed('(~w)', Items, Text).

enclosed(Format, Items, Text) :-
    maplist(text, Items, Texts),
    atomic_list_concat(Texts, ', ', Inside),
    format(atom(Text), Format, [Inside]).

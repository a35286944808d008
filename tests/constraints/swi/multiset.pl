:- use_module(library(chr)).
:- use_module(twin).
:- chr_constraint coin/1, atom_of/1, guest/1, water/0, greets/2.

coin(1), coin(1), coin(1), coin(1), coin(1) <=> coin(5).
coin(5), coin(5) <=> coin(10).
atom_of(h), atom_of(h), atom_of(o) <=> water.
guest(X), guest(Y) ==> greets(X, Y).

main :-
    show([], (coin(1), coin(1), coin(1), coin(1), coin(5), coin(1), coin(1), coin(1), coin(5))),
    show([], (atom_of(h), atom_of(o), atom_of(o), atom_of(h), atom_of(h))),
    show([], (guest(1))),
    show([], (guest(1), guest(1), guest(2))).

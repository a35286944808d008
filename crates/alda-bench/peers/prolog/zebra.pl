mem(X, [X|_]).
mem(X, [_|Rest]) :- mem(X, Rest).
right_of(A, B, [B, A|_]).
right_of(A, B, [_|Rest]) :- right_of(A, B, Rest).
next_to(A, B, Houses) :- right_of(A, B, Houses).
next_to(A, B, Houses) :- right_of(B, A, Houses).
zebra(Owner) :-
    Houses = [h(_, norwegian, _, _, _), _, h(_, _, _, milk, _), _, _],
    mem(h(red, english, _, _, _), Houses),
    mem(h(_, spanish, dog, _, _), Houses),
    mem(h(green, _, _, coffee, _), Houses),
    mem(h(_, ukrainian, _, tea, _), Houses),
    right_of(h(green, _, _, _, _), h(ivory, _, _, _, _), Houses),
    mem(h(_, _, snails, _, winstons), Houses),
    mem(h(yellow, _, _, _, kools), Houses),
    next_to(h(_, _, _, _, chesterfields), h(_, _, fox, _, _), Houses),
    next_to(h(_, _, _, _, kools), h(_, _, horse, _, _), Houses),
    mem(h(_, _, _, juice, luckies), Houses),
    mem(h(_, japanese, _, _, parliaments), Houses),
    next_to(h(_, norwegian, _, _, _), h(blue, _, _, _, _), Houses),
    mem(h(_, _, _, water, _), Houses),
    mem(h(_, Owner, zebra, _, _), Houses).

run(Sum) :- aggregate_all(sum(Length), (between(1, 400, _), zebra(Owner), atom_length(Owner, Length)), Sum).

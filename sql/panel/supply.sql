-- The terms in force for an order that is placed on the day $placed.
FROM supply WHERE coalesce(start <= $placed, true) AND coalesce("end" >= $placed, true)

// Keeps an X or a Z out of the decoder's state in simulation. In hardware it is only wires.
//
// Such a bit is read as 0, and raises unknown_o. To a synthesis tool a word always equals itself,
// while a simulator cannot tell, and so takes the `else`.
//
// Combinational.
module modadc_known #(
    parameter integer BITS = 17  // of the word
) (
    input  wire [BITS-1:0] word_i,
    output wire [BITS-1:0] word_o,
    output wire            unknown_o
);
  function [BITS:0] judged(input [BITS-1:0] word);
    integer place;
    if (word == word) begin
      judged = {1'b0, word};
    end else begin
      judged = {1'b1, {BITS{1'b0}}};
      for (place = 0; place < BITS; place = place + 1) if (word[place]) judged[place] = 1'b1;
    end
  endfunction

  assign {unknown_o, word_o} = judged(word_i);
endmodule

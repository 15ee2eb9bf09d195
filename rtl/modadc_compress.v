// Turns three addends into two with the same sum, modulo 2^BITS, and no carry chain.
//
// Synthesis does this too, but without regard to which addend comes last. Combinational.
module modadc_compress #(
    parameter integer BITS = 33  // of each number
) (
    input  wire [2*BITS-1:0] pair_i,
    input  wire [  BITS-1:0] third_i,
    output wire [2*BITS-1:0] pair_o
);
  wire [BITS-1:0] first = pair_i[BITS-1:0], second = pair_i[BITS+:BITS];
  wire [BITS-1:0] carries = first & second | first & third_i | second & third_i;
  assign pair_o = {carries << 1, first ^ second ^ third_i};
endmodule

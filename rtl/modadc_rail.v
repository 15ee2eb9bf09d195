// Whether a count's fold is the largest or the smallest that there is.
//
// Combinational. Model: `at_rail` in fixed/unwrap.py.
module modadc_rail #(
    parameter integer MODULUS   = 34,  // M
    parameter integer FOLD_BITS = 5    // of a fold
) (
    input  wire [$clog2(MODULUS)+FOLD_BITS-1:0] count_i,
    output wire                                 railed_o
);
  localparam [63:0] Inner = MODULUS * ((64'd1 << (FOLD_BITS - 1)) - 1);
  wire signed [$clog2(MODULUS)+FOLD_BITS-1:0] inner = Inner[$clog2(MODULUS)+FOLD_BITS-1:0];

  assign railed_o = $signed(count_i) < -inner || $signed(count_i) >= inner;
endmodule

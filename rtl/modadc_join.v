// The count: code + MODULUS * fold. It is the fold that saturates, so the count stays congruent to
// the code. Combinational. Model: `join` in fixed/unwrap.py.
module modadc_join #(
    parameter integer MODULUS   = 34,  // M
    parameter integer WIDE_BITS = 12,  // of the fold that comes in; FOLD_BITS or more
    parameter integer FOLD_BITS = 5    // of the fold once it is saturated
) (
    input  wire [          $clog2(MODULUS)-1:0] code_i,
    input  wire [                WIDE_BITS-1:0] fold_i,
    output wire [$clog2(MODULUS)+FOLD_BITS-1:0] count_o
);
  localparam integer CountBits = $clog2(MODULUS) + FOLD_BITS;

  wire [FOLD_BITS-1:0] fold;
  wire [CountBits-1:0] folded;
  wire unused_saturated;

  modadc_saturate #(
      .IN_BITS (WIDE_BITS),
      .OUT_BITS(FOLD_BITS)
  ) u_saturate (
      .value_i    (fold_i),
      .value_o    (fold),
      .saturated_o(unused_saturated)
  );

  modadc_scale #(
      .FACTOR  (64'd1 * MODULUS),
      .IN_BITS (FOLD_BITS),
      .OUT_BITS(CountBits)
  ) u_scale (
      .value_i  (fold),
      .product_o(folded)
  );

  assign count_o = folded + {{FOLD_BITS{1'b0}}, code_i};
endmodule

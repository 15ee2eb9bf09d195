// Adds coefficient * MODULUS * fold, looked up four bits of the fold at a time, to a pair of addends.
// The result is another pair, so that the user's adder is the only carry chain.
//
// In a feedback loop a look-up is about three times quicker than a multiplier. The tables refill
// themselves in the 17 clocks after fill_i. Combinational from fold_i to pair_o.
module modadc_multiples #(
    parameter integer MODULUS          = 34,  // M
    parameter integer COEFFICIENT_BITS = 17,  // signed
    parameter integer FOLD_BITS        = 5,   // signed
    parameter integer PRODUCT_BITS     = 33   // more than the product needs
) (
    input  wire                        clk_i,
    input  wire                        fill_i,
    input  wire [COEFFICIENT_BITS-1:0] coefficient_i,
    input  wire                        enable_i,       // 0 adds nothing
    input  wire [       FOLD_BITS-1:0] fold_i,
    input  wire [  2*PRODUCT_BITS-1:0] pair_i,
    output wire [  2*PRODUCT_BITS-1:0] pair_o
);
  localparam integer Digits = (FOLD_BITS + 3) / 4;
  localparam integer StepBits = COEFFICIENT_BITS + $clog2(MODULUS);
  localparam integer EntryBits = StepBits + (FOLD_BITS < 4 ? FOLD_BITS : 4);

  wire [EntryBits-1:0] step;
  modadc_scale #(
      .FACTOR  (64'd1 * MODULUS),
      .IN_BITS (COEFFICIENT_BITS),
      .OUT_BITS(EntryBits)
  ) u_scale (
      .value_i  (coefficient_i),
      .product_o(step)
  );

  reg [EntryBits-1:0] step_q, multiple_q;
  reg [4:0] index_q;
  reg restart_q;
  wire filling = !index_q[4];

  always @(posedge clk_i) begin
    restart_q <= fill_i;
    if (restart_q) begin
      step_q     <= step;
      index_q    <= 0;
      multiple_q <= 0;
    end else if (filling) begin
      index_q    <= index_q + 1'b1;
      multiple_q <= multiple_q + step_q;
    end
  end

  // The top digit is the narrowest and the quickest to look up, so it goes in first.
  wire [2*PRODUCT_BITS-1:0] pairs[0:Digits]  /* verilator split_var */;
  assign pairs[Digits] = pair_i;

  genvar digit;
  generate
    for (digit = 0; digit < Digits; digit = digit + 1) begin : g_digit
      // The top digit may be narrower, and it carries the sign.
      localparam Top = digit == Digits - 1;
      localparam integer Bits = Top ? FOLD_BITS - 4 * digit : 4;

      reg [EntryBits-1:0] entries[0:(1<<Bits)-1];
      always @(posedge clk_i) begin
        if (index_q < 1 << Bits) begin
          entries[index_q[Bits-1:0]] <=
              Top && index_q[Bits-1] ? multiple_q - (step_q << Bits) : multiple_q;
        end
      end

      wire [EntryBits-1:0] entry = enable_i ? entries[fold_i[4*digit+:Bits]] : 0;
      wire [PRODUCT_BITS-1:0] term = {{PRODUCT_BITS - EntryBits{entry[EntryBits-1]}}, entry};
      modadc_compress #(
          .BITS(PRODUCT_BITS)
      ) u_compress (
          .pair_i (pairs[digit+1]),
          .third_i(term << 4 * digit),
          .pair_o (pairs[digit])
      );
    end
  endgenerate

  assign pair_o = pairs[0];
endmodule

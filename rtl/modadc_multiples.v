// Adds coefficient * MODULUS * fold, looked up a digit of the fold at a time, to a pair of addends.
// The result is another pair, so that the user's adder is the only carry chain.
//
// In a feedback loop a look-up is about three times quicker than a multiplier. The tables refill
// themselves in the 17 clocks after fill_i.
//
// It is combinational, unless EARLY. Then fold_i is taken as it leaves its adder, before it has been
// saturated, and take_i stores what was looked up. A reset stores the zeros of a fold of 0.
module modadc_multiples #(
    parameter integer MODULUS          = 34,  // M
    parameter integer COEFFICIENT_BITS = 17,  // signed
    parameter integer FOLD_BITS        = 5,   // signed; 2 or more
    parameter integer PRODUCT_BITS     = 33,  // more than the product needs
    parameter integer EARLY            = 0,   // 0 or 1
    parameter integer LONE             = 0    // 1 if the upper addend of pair_i is zero
) (
    input  wire                        clk_i,
    input  wire                        rst_i,
    input  wire                        fill_i,
    input  wire [COEFFICIENT_BITS-1:0] coefficient_i,
    input  wire                        take_i,
    input  wire [       FOLD_BITS-1:0] fold_i,
    input  wire                        below_i,        // with EARLY: take the lowest fold instead
    input  wire                        above_i,        // or else the highest
    input  wire                        enable_i,       // 0 adds nothing
    input  wire [  2*PRODUCT_BITS-1:0] pair_i,
    output wire [  2*PRODUCT_BITS-1:0] pair_o
);
  // A digit has four bits. With EARLY the top one may have five, which often makes it the only one.
  localparam integer Digits = (FOLD_BITS + 3 - EARLY) / 4;
  localparam integer StepBits = COEFFICIENT_BITS + $clog2(MODULUS);
  localparam integer EntryBits = StepBits + (FOLD_BITS < 4 + EARLY ? FOLD_BITS : 4 + EARLY);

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
      // The top digit carries the sign.
      localparam Top = digit == Digits - 1;
      localparam integer Bits = Top ? FOLD_BITS - 4 * digit : 4;
      localparam integer Low = Bits < 4 ? Bits : 4;

      wire [Low-1:0] place = fold_i[4*digit+:Low];
      wire [EntryBits-1:0] found, entry;
      reg [EntryBits-1:0] entries[0:(1<<Low)-1];
      always @(posedge clk_i) begin
        if (index_q < 1 << Low) begin
          entries[index_q[Low-1:0]] <=
              Top && Bits == Low && index_q[Low-1] ? multiple_q - (step_q << Bits) : multiple_q;
        end
      end

      if (Bits > Low) begin : g_two_tables
        reg [EntryBits-1:0] negatives[0:15];
        always @(posedge clk_i) if (filling) negatives[index_q[3:0]] <= multiple_q - (step_q << 4);
        assign found = fold_i[FOLD_BITS-1] ? negatives[place] : entries[place];
      end else begin : g_one_table
        assign found = entries[place];
      end

      if (EARLY != 0) begin : g_early
        wire [EntryBits-1:0] beyond = step_q << (Top ? Bits - 1 : Bits);
        reg [EntryBits-1:0] lowest_q, highest_q, entry_q;
        always @(posedge clk_i) begin
          if (filling) {lowest_q, highest_q} <= {Top ? -beyond : {EntryBits{1'b0}}, beyond - step_q};
          if (rst_i) entry_q <= 0;
          else if (take_i) entry_q <= below_i ? lowest_q : above_i ? highest_q : found;
        end
        assign entry = enable_i ? entry_q : 0;
      end else begin : g_at_once
        assign entry = enable_i ? found : 0;
        wire unused = &{rst_i, take_i, below_i, above_i};
      end

      wire [PRODUCT_BITS-1:0] term = {{PRODUCT_BITS - EntryBits{entry[EntryBits-1]}}, entry};
      if (Top && LONE != 0) begin : g_beside
        assign pairs[digit] = {term << 4 * digit, pair_i[0+:PRODUCT_BITS]};
        wire unused = &pairs[Digits];
      end else begin : g_added
        modadc_compress #(
            .BITS(PRODUCT_BITS)
        ) u_compress (
            .pair_i (pairs[digit+1]),
            .third_i(term << 4 * digit),
            .pair_o (pairs[digit])
        );
      end
    end
  endgenerate

  assign pair_o = pairs[0];
endmodule

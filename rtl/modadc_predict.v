// The predictor's sum for each path: bias + c[1] * newest + c[2] * next newest + ...
//
// move_i moves every history on by one sample, as valid_i does in modadc_fir_parallel.
//
// The parallel form keeps all but one tap out of the loop. After each move it sums taps 2 to TAPS
// for the sample that follows, once for each path. A child then needs only its parent's sum and its
// own newest value. Those values come on value_i, path 0 first, and each sum follows a clock later.
// parents_i must stay as it is meanwhile.
//
// The compact form sums every tap after the move, and does not use valid_i or value_i.
//
// Entries from ADDRESS: bias, c[1] to c[TAPS]. Model: `predict` in fixed/unwrap.py.
module modadc_predict #(
    parameter integer COMPACT          = 0,   // 1 for one multiplier a path, 0 for one a tap
    parameter integer PATHS            = 4,   // histories
    parameter integer TAPS             = 25,  // p
    parameter integer OLDEST           = 32,  // the word that oldest_o shows; 1 is the newest
    parameter integer WORD_BITS        = 11,  // of a word
    parameter integer VALUE_BITS       = 11,  // of its signed value
    parameter integer COEFFICIENT_BITS = 17,  // signed
    parameter integer SUM_BITS         = 33,  // enough that no sum wraps
    parameter integer ADDRESS          = 0    // of the first entry on the load port
) (
    input  wire                       clk_i,
    input  wire                       rst_i,
    input  wire                       load_i,
    input  wire [               15:0] load_address_i,
    input  wire [               63:0] load_data_i,
    input  wire                       move_i,
    input  wire [        PATHS*3-1:0] move_parents_i,
    input  wire [PATHS*WORD_BITS-1:0] words_i,
    input  wire                       valid_i,
    input  wire [        PATHS*3-1:0] parents_i,
    input  wire [     VALUE_BITS-1:0] value_i,
    output wire                       valid_o,
    output wire [       SUM_BITS-1:0] sum_o,
    output wire [PATHS*WORD_BITS-1:0] oldest_o
);
  generate
    if (COMPACT != 0) begin : g_compact
      modadc_fir_serial #(
          .PATHS           (PATHS),
          .TAPS            (TAPS),
          .SYMMETRIC       (0),
          .LENGTH          (TAPS > OLDEST ? TAPS : OLDEST),
          .OLDEST          (OLDEST),
          .WORD_BITS       (WORD_BITS),
          .VALUE_BITS      (VALUE_BITS),
          .COEFFICIENT_BITS(COEFFICIENT_BITS),
          .SUM_BITS        (SUM_BITS),
          .ADDRESS         (ADDRESS)
      ) u_fir (
          .clk_i         (clk_i),
          .rst_i         (rst_i),
          .load_i        (load_i),
          .load_address_i(load_address_i),
          .load_data_i   (load_data_i),
          .valid_i       (move_i),
          .parents_i     (move_parents_i),
          .words_i       (words_i),
          .valid_o       (valid_o),
          .sum_o         (sum_o),
          .oldest_o      (oldest_o)
      );
      wire unused = &{valid_i, parents_i, value_i};
    end else begin : g_parallel
      localparam integer PathBits = PATHS > 1 ? $clog2(PATHS) : 1;
      localparam integer LastPath = PATHS - 1;
      // With many paths the next sums come while these are being read, so there are two sets.
      localparam integer Sets = PATHS > 4 ? 2 : 1;

      wire summed;
      wire [SUM_BITS-1:0] ahead, bias, product;
      wire [COEFFICIENT_BITS-1:0] coefficient;

      modadc_fir_parallel #(
          .PATHS           (PATHS),
          .TAPS            (TAPS - 1),
          .SYMMETRIC       (0),
          .LENGTH          (TAPS > OLDEST ? TAPS - 1 : OLDEST),
          .OLDEST          (OLDEST),
          .WORD_BITS       (WORD_BITS),
          .VALUE_BITS      (VALUE_BITS),
          .COEFFICIENT_BITS(COEFFICIENT_BITS),
          .SUM_BITS        (SUM_BITS),
          .SKIPPED         (1),
          .ADDRESS         (ADDRESS)
      ) u_fir (
          .clk_i         (clk_i),
          .rst_i         (rst_i),
          .load_i        (load_i),
          .load_address_i(load_address_i),
          .load_data_i   (load_data_i),
          .valid_i       (move_i),
          .parents_i     (move_parents_i),
          .words_i       (words_i),
          .valid_o       (summed),
          .sum_o         (ahead),
          .oldest_o      (oldest_o)
      );

      modadc_setting #(
          .ADDRESS(ADDRESS),
          .BITS   (SUM_BITS)
      ) u_bias (
          .clk_i         (clk_i),
          .load_i        (load_i),
          .load_address_i(load_address_i),
          .load_data_i   (load_data_i),
          .value_o       (bias)
      );
      modadc_setting #(
          .ADDRESS(ADDRESS + 1),
          .BITS   (COEFFICIENT_BITS)
      ) u_coefficient (
          .clk_i         (clk_i),
          .load_i        (load_i),
          .load_address_i(load_address_i),
          .load_data_i   (load_data_i),
          .value_o       (coefficient)
      );
      modadc_product #(
          .WIDE_BITS   (VALUE_BITS),
          .NARROW_BITS (COEFFICIENT_BITS),
          .PRODUCT_BITS(SUM_BITS)
      ) u_newest (
          .clk_i    (clk_i),
          .valid_i  (valid_i),
          .wide_i   (value_i),
          .narrow_i (coefficient),
          .product_o(product)
      );

      reg [SUM_BITS-1:0] aheads[0:(Sets<<PathBits)-1];
      reg [SUM_BITS-1:0] ahead_q;
      reg [PathBits-1:0] writing_q, reading_q;
      reg write_set_q, read_set_q, valid_q, fresh_q;
      wire wrote_all = summed && writing_q == LastPath[PathBits-1:0];
      wire read_all = valid_i && reading_q == LastPath[PathBits-1:0];
      wire [PathBits:0] write_at = {write_set_q, writing_q};
      wire [PathBits:0] read_at = {read_set_q, parents_i[3*reading_q+:PathBits]};
      wire unused = &{write_at, read_at};

      always @(posedge clk_i) begin
        if (summed) aheads[write_at[PathBits+Sets-2:0]] <= ahead;
        writing_q <= summed && !wrote_all ? writing_q + 1'b1 : 0;
        if (wrote_all) write_set_q <= !write_set_q;

        // At rest every older value is zero.
        if (valid_i) ahead_q <= fresh_q ? bias : aheads[read_at[PathBits+Sets-2:0]];
        reading_q <= valid_i && !read_all ? reading_q + 1'b1 : 0;
        if (read_all) {read_set_q, fresh_q} <= {!read_set_q, 1'b0};

        valid_q <= valid_i;
        if (rst_i) begin
          {writing_q, reading_q, write_set_q, valid_q} <= 0;
          {read_set_q, fresh_q} <= 2'b11;
        end
      end

      assign valid_o = valid_q;
      assign sum_o   = ahead_q + product;
    end
  endgenerate
endmodule

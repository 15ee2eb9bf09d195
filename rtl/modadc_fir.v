// modadc_fir_serial if COMPACT, or else modadc_fir_parallel. Those files explain the parameters.
module modadc_fir #(
    parameter integer COMPACT          = 0,   // 0 or 1
    parameter integer PATHS            = 4,   // histories
    parameter integer TAPS             = 25,  // odd if SYMMETRIC
    parameter integer SYMMETRIC        = 0,   // 0 or 1
    parameter integer LENGTH           = 32,  // words in a history; TAPS or more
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
    input  wire                       valid_i,
    input  wire [        PATHS*3-1:0] parents_i,
    input  wire [PATHS*WORD_BITS-1:0] words_i,
    output wire                       valid_o,
    output wire [       SUM_BITS-1:0] sum_o,
    output wire [PATHS*WORD_BITS-1:0] oldest_o
);
  generate
    if (COMPACT != 0) begin : g_serial
      modadc_fir_serial #(
          .PATHS           (PATHS),
          .TAPS            (TAPS),
          .SYMMETRIC       (SYMMETRIC),
          .LENGTH          (LENGTH),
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
          .valid_i       (valid_i),
          .parents_i     (parents_i),
          .words_i       (words_i),
          .valid_o       (valid_o),
          .sum_o         (sum_o),
          .oldest_o      (oldest_o)
      );
    end else begin : g_parallel
      modadc_fir_parallel #(
          .PATHS           (PATHS),
          .TAPS            (TAPS),
          .SYMMETRIC       (SYMMETRIC),
          .LENGTH          (LENGTH),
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
          .valid_i       (valid_i),
          .parents_i     (parents_i),
          .words_i       (words_i),
          .valid_o       (valid_o),
          .sum_o         (sum_o),
          .oldest_o      (oldest_o)
      );
    end
  endgenerate
endmodule

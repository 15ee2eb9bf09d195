// Keeps the PATHS candidates of least metric, in order, taking in two a clock.
//
// A candidate goes behind any that equal it, and `second` must be no better than `first`. A reset
// leaves every entry zero; clear_i marks them unused but leaves them as they are.
//
// Latency: 1 clock. Model: `_insert` in fixed/paths.py.
module modadc_rank #(
    parameter integer PATHS       = 4,   // entries
    parameter integer METRIC_BITS = 13,  // at the bottom of an entry; unsigned
    parameter integer BITS        = 35   // of a whole entry
) (
    input  wire                  clk_i,
    input  wire                  rst_i,
    input  wire                  clear_i,
    input  wire                  valid_i,
    input  wire [      BITS-1:0] first_i,
    input  wire [      BITS-1:0] second_i,
    output reg  [     PATHS-1:0] used_o,
    output wire [PATHS*BITS-1:0] entries_o  // the best lowest
);
  // The list starts at place 2. Places 0 and 1 stand for its front, which is ahead of everything.
  wire [BITS-1:0] entry[0:PATHS+1];
  wire [PATHS+1:1] ahead_of_first;
  wire [PATHS+1:0] ahead_of_second;
  assign {entry[0], entry[1]} = 0;
  assign {ahead_of_first[1], ahead_of_second[1:0]} = 3'b111;
  wire unused = ahead_of_second[PATHS+1];

  genvar place;
  generate
    for (place = 2; place < PATHS + 2; place = place + 1) begin : g_place
      reg [BITS-1:0] entry_q;
      wire [METRIC_BITS-1:0] metric = entry_q[METRIC_BITS-1:0];
      assign ahead_of_first[place]  = used_o[place-2] && metric <= first_i[METRIC_BITS-1:0];
      assign ahead_of_second[place] = used_o[place-2] && metric <= second_i[METRIC_BITS-1:0];

      always @(posedge clk_i) begin
        if (rst_i) entry_q <= 0;
        else if (valid_i && !ahead_of_first[place]) begin
          if (ahead_of_first[place-1]) entry_q <= first_i;
          else if (ahead_of_second[place-1]) entry_q <= entry[place-1];
          else if (ahead_of_second[place-2]) entry_q <= second_i;
          else entry_q <= entry[place-2];
        end
      end

      assign entry[place] = entry_q;
      assign entries_o[(place-2)*BITS+:BITS] = entry_q;
    end
  endgenerate

  always @(posedge clk_i) begin
    if (clear_i) used_o <= 0;
    else if (valid_i) used_o <= ~(~used_o << 2);
  end
endmodule

// Turns the newest count of each path into a value, one path a clock.
//
// valid_i takes the counts. The values then come out on value_o, with path 0 first. Each word of
// words_o is a count above its value, or with no lineariser just the count. The words are whole
// from last_o until the next valid_i. The first values after a reset are zero, which is rest.
//
// Latency to the first value: 1 clock, or 4 with LINEARIZE.
module modadc_values #(
    parameter integer PATHS      = 4,   // from 1 to 8
    parameter integer LINEARIZE  = 1,   // 0 or 1
    parameter integer COUNT_BITS = 11,  // signed
    parameter integer VALUE_BITS = 14,  // signed; COUNT_BITS with no lineariser
    parameter integer SEGMENTS   = 12,  // of the inverse table
    parameter integer SHIFT      = 6,   // a segment is 2^SHIFT counts wide
    parameter integer ADDRESS    = 0    // of the table's first entry on the load port
) (
    input  wire                                               clk_i,
    input  wire                                               rst_i,
    input  wire                                               load_i,
    input  wire [                                       15:0] load_address_i,
    input  wire [                                       63:0] load_data_i,
    input  wire                                               valid_i,
    input  wire                                               bank_i,
    input  wire [                       PATHS*COUNT_BITS-1:0] counts_i,
    output reg                                                valid_o,
    output reg                                                last_o,
    output reg  [                             VALUE_BITS-1:0] value_o,
    output wire [PATHS*(COUNT_BITS+LINEARIZE*VALUE_BITS)-1:0] words_o
);
  // Path 0 cannot wait for a register. The others queue behind it.
  reg [PATHS*COUNT_BITS-1:0] counts_q, queue_q;
  reg [PATHS-1:0] queued_q;
  wire [PATHS*COUNT_BITS-1:0] queue = queued_q[0] ? queue_q : counts_i;
  wire sending = valid_i || queued_q[0];
  wire arriving, arriving_last;
  wire [VALUE_BITS-1:0] value;

  always @(posedge clk_i) begin
    if (valid_i) counts_q <= counts_i;
    queue_q  <= queue >> COUNT_BITS;
    queued_q <= (valid_i ? {PATHS{1'b1}} : queued_q) >> 1;

    if (arriving) value_o <= value;
    {valid_o, last_o} <= {arriving, arriving_last};
    if (rst_i) {queued_q, valid_o, last_o} <= 0;
  end

  wire sending_last = PATHS == 1 ? valid_i : queued_q == 1;

  genvar path;
  generate
    if (LINEARIZE != 0) begin : g_linearize
      reg [2:0] last_q;
      reg bank_q, fresh_q;
      wire [VALUE_BITS-1:0] result;

      modadc_table #(
          .SEGMENTS     (SEGMENTS),
          .SHIFT        (SHIFT),
          .ARGUMENT_BITS(COUNT_BITS),
          .RESULT_BITS  (VALUE_BITS),
          .ADDRESS      (ADDRESS)
      ) u_inverse (
          .clk_i         (clk_i),
          .rst_i         (rst_i),
          .load_i        (load_i),
          .load_address_i(load_address_i),
          .load_data_i   (load_data_i),
          .valid_i       (sending),
          .bank_i        (queued_q[0] ? bank_q : bank_i),
          .argument_i    (queue[COUNT_BITS-1:0]),
          .valid_o       (arriving),
          .result_o      (result)
      );

      always @(posedge clk_i) begin
        if (valid_i) bank_q <= bank_i;
        last_q <= {last_q[1:0], sending_last};
        if (last_o) fresh_q <= 1'b0;
        if (rst_i) {last_q, fresh_q} <= 1;
      end
      assign arriving_last = last_q[2];
      assign value = fresh_q ? 0 : result;

      wire [VALUE_BITS-1:0] values[0:PATHS-1];
      assign values[PATHS-1] = value_o;
      for (path = 0; path < PATHS; path = path + 1) begin : g_path
        if (path < PATHS - 1) begin : g_earlier
          reg [VALUE_BITS-1:0] value_q;
          always @(posedge clk_i) if (arriving) value_q <= values[path+1];
          assign values[path] = value_q;
        end
        assign words_o[path*(COUNT_BITS+VALUE_BITS)+:COUNT_BITS+VALUE_BITS] = {
          counts_q[path*COUNT_BITS+:COUNT_BITS], values[path]
        };
      end
    end else begin : g_direct
      assign {arriving, arriving_last, value} = {sending, sending_last, queue[COUNT_BITS-1:0]};
      assign words_o = counts_q;
      wire unused = &{load_i, load_address_i, load_data_i, bank_i};
    end
  endgenerate
endmodule

// The staging memory for coefficients and tables, and the loader that copies it to the datapath.
//
// The host fills the memory at leisure while the decoder runs on its own copy. commit_i then stops
// the decoder (ready_o falls), copies every entry through the load port, and lets it start again,
// so no output ever mixes old and new values. With a FILE, a reset commits; without, the decoder
// waits for the first commit.
//
// An entry is a 64-bit signed number in two 32-bit words, low word first. Only BITS of it are kept,
// and it reads back sign-extended.
module modadc_coefficients #(
    parameter integer ENTRIES = 64,  // from 2 to 16000
    parameter integer BITS    = 32,  // kept of each entry: 32 or 64
    parameter         FILE    = ""   // initial entries for $readmemh, if any
) (
    input  wire        clk_i,
    input  wire        rst_i,
    input  wire [14:0] address_i,       // of a 32-bit word
    input  wire [ 3:0] write_i,         // one bit for each byte
    input  wire [31:0] write_data_i,
    output wire [31:0] read_data_o,     // one clock after address_i, unless busy_o
    input  wire        commit_i,
    output reg         busy_o,
    output reg         ready_o,
    output reg         load_o,
    output reg  [15:0] load_address_o,
    output reg  [63:0] load_data_o
);
  generate
    if (ENTRIES < 2 || ENTRIES > 16000) begin : g_bad_entries
      modadc_error_coefficients_and_tables_must_fit_16000_entries u_error ();
    end
    if (BITS != 32 && BITS != 64) begin : g_bad_bits
      modadc_error_ENTRY_BITS_must_be_32_or_64 u_error ();
    end
  endgenerate

  // After the last entry the datapath needs time to derive its own tables.
  localparam integer SettleClocks = 32;
  localparam integer Last = ENTRIES + SettleClocks;
  localparam integer AddressBits = $clog2(ENTRIES);
  localparam integer CountBits = $clog2(Last + 1);

  // What is read in the clock of a write is not used.
  (* no_rw_check *)
  reg [BITS-1:0] memory[0:ENTRIES-1];
  generate
    if (FILE != "") begin : g_file
      initial $readmemh(FILE, memory);
    end
  endgenerate

  reg [BITS-1:0] entry_q;
  reg [CountBits-1:0] count_q, fetched_q;
  reg fetching_q;

  wire [AddressBits-1:0] index = address_i[AddressBits:1];
  wire [7:0] lanes = address_i[0] ? {write_i, 4'b0} : {4'b0, write_i};
  wire [63:0] entry = {{65 - BITS{entry_q[BITS-1]}}, entry_q[BITS-2:0]};
  assign read_data_o = address_i[0] ? entry[63:32] : entry[31:0];
  wire unused = &{address_i, lanes};

  integer lane;
  always @(posedge clk_i) begin
    if (write_i != 0) begin
      for (lane = 0; lane < BITS / 8; lane = lane + 1) begin
        if (lanes[lane]) memory[index][8*lane+:8] <= write_data_i[8*(lane%4)+:8];
      end
    end
    entry_q        <= memory[busy_o ? count_q[AddressBits-1:0] : index];
    fetched_q      <= count_q;
    fetching_q     <= busy_o && count_q < ENTRIES[CountBits-1:0];

    load_o         <= fetching_q;
    load_address_o <= {{16 - CountBits{1'b0}}, fetched_q};
    load_data_o    <= entry;

    if (busy_o) begin
      count_q <= count_q + 1'b1;
      if (count_q == Last[CountBits-1:0]) {busy_o, ready_o} <= 2'b01;
    end
    if (commit_i || rst_i) begin
      busy_o  <= !rst_i || FILE != "";
      ready_o <= 1'b0;
      count_q <= 0;
    end
  end
endmodule

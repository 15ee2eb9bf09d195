// The AXI4-Lite registers: control, status, counters, and the coefficients' staging memory.
//
// docs/datasheet.md has the map. An address that holds nothing, or a write to a register that is
// only read, gets SLVERR. So does a COMMIT or a TABLES of entries that are missing or too wide, and
// then the whole command is ignored.
module modadc_registers #(
    parameter integer ENTRIES    = 64,  // coefficients and table points; 0 if they are constants
    parameter integer ENTRY_BITS = 32,  // kept of each: 32 or 64
    parameter integer EVENT_BITS = 32,  // that are read of each counter, from 0 to 32
    parameter integer RAMP       = 1,   // CONTROL.RAMP after a reset
    parameter integer CONTROLS   = 1,   // the bits of CONTROL that exist: 1 is RAMP, and 2 WIDE
    parameter integer WIDE       = 0,   // CONTROL.WIDE after a reset
    parameter integer TABLES     = 0,   // these three are for modadc_coefficients
    parameter integer FIRST      = 0,
    parameter integer DRAIN      = 0,
    parameter         FILE       = ""   // the entries after a reset, for $readmemh, if any
) (
    input  wire        clk_i,
    input  wire        rst_i,
    input  wire [16:0] s_axil_awaddr,
    input  wire        s_axil_awvalid,
    output wire        s_axil_awready,
    input  wire [31:0] s_axil_wdata,
    input  wire [ 3:0] s_axil_wstrb,
    input  wire        s_axil_wvalid,
    output wire        s_axil_wready,
    output wire [ 1:0] s_axil_bresp,
    output wire        s_axil_bvalid,
    input  wire        s_axil_bready,
    input  wire [16:0] s_axil_araddr,
    input  wire        s_axil_arvalid,
    output wire        s_axil_arready,
    output wire [31:0] s_axil_rdata,
    output wire [ 1:0] s_axil_rresp,
    output wire        s_axil_rvalid,
    input  wire        s_axil_rready,
    input  wire [ 4:0] events_i,        // each bit has a counter
    input  wire        overrun_i,
    input  wire        locked_i,
    input  wire        ramping_i,
    input  wire        dead_i,
    output reg         ramp_o,
    output reg         wide_o,
    output reg         restart_o,       // held until there are coefficients
    output wire        bank_o,
    output wire        load_o,
    output wire [15:0] load_address_o,
    output wire [63:0] load_data_o,
    input  wire        fits_i           // from a modadc_widths on the load port
);
  localparam [31:0] Identity = 32'h4d414401;  // "MAD" and the version of this map
  localparam integer FirstEntry = 'h100 / 4;
  localparam integer LastWord = FirstEntry + 2 * ENTRIES - 1;
  localparam [3:0] Id = 0, Entries = 1, Control = 2, Command = 3, Status = 4, Counters = 5;
  localparam [1:0] Controls = CONTROLS[1:0];

  wire [16:0] address;
  wire writing, write, loading, loaded, complete;
  wire [31:0] entry;
  reg [31:0] read_q;
  reg in_entries_q, error_q, commit_q, tables_q, clear_q, refused_q;

  wire [14:0] word = address[16:2];
  wire [3:0] index = word[3:0];
  wire [2:0] counter = index[2:0] - Counters[2:0];
  wire in_entries = ENTRIES != 0 && word >= FirstEntry[14:0] && word <= LastWord[14:0];
  wire in_registers = word < {11'b0, Counters} + 5;
  wire write_register = write && !error_q && !in_entries_q && s_axil_wstrb[0];
  wire asked = write_register && index == Command;
  wire copying = asked && (s_axil_wdata[0] || s_axil_wdata[3]);
  wire refusing = copying && !(complete && (s_axil_wdata[0] || TABLES != 0 && loaded));
  wire command = asked && !refusing;
  wire refused = refused_q || FILE != "" && !loaded;  // no read is served during a load
  wire unused = &address;

  modadc_axil u_axil (
      .clk_i         (clk_i),
      .rst_i         (rst_i),
      .s_axil_awaddr (s_axil_awaddr),
      .s_axil_awvalid(s_axil_awvalid),
      .s_axil_awready(s_axil_awready),
      .s_axil_wvalid (s_axil_wvalid),
      .s_axil_wready (s_axil_wready),
      .s_axil_bresp  (s_axil_bresp),
      .s_axil_bvalid (s_axil_bvalid),
      .s_axil_bready (s_axil_bready),
      .s_axil_araddr (s_axil_araddr),
      .s_axil_arvalid(s_axil_arvalid),
      .s_axil_arready(s_axil_arready),
      .s_axil_rdata  (s_axil_rdata),
      .s_axil_rresp  (s_axil_rresp),
      .s_axil_rvalid (s_axil_rvalid),
      .s_axil_rready (s_axil_rready),
      .stall_i       (loading),
      .address_o     (address),
      .writing_o     (writing),
      .write_o       (write),
      .read_data_i   (in_entries_q ? entry : read_q),
      .error_i       (error_q || refusing)
  );

  generate
    if (ENTRIES != 0) begin : g_staging
      modadc_coefficients #(
          .ENTRIES(ENTRIES),
          .BITS   (ENTRY_BITS),
          .TABLES (TABLES),
          .FIRST  (FIRST),
          .DRAIN  (DRAIN),
          .FILE   (FILE)
      ) u_coefficients (
          .clk_i         (clk_i),
          .rst_i         (rst_i),
          .address_i     (word - FirstEntry[14:0]),
          .write_i       (write && in_entries_q ? s_axil_wstrb : 4'b0),
          .write_data_i  (s_axil_wdata),
          .read_data_o   (entry),
          .complete_o    (complete),
          .commit_i      (commit_q),
          .tables_i      (tables_q),
          .bank_o        (bank_o),
          .busy_o        (loading),
          .ready_o       (loaded),
          .load_o        (load_o),
          .load_address_o(load_address_o),
          .load_data_o   (load_data_o),
          .fits_i        (fits_i)
      );
    end else begin : g_constant
      assign {entry, loading, bank_o, load_o, load_address_o, load_data_o} = 0;
      assign {complete, loaded} = 2'b11;
      wire unused_staging = &{
        fits_i, tables_q, s_axil_wdata, s_axil_wstrb, ENTRY_BITS[0], FIRST[0], DRAIN[0]
      };
    end
  endgenerate

  // An event in the clock of a clear is kept, so that none goes uncounted.
  reg [4:0] events_q;
  reg [5:0] seen_q;
  wire [31:0] counters[0:4];
  genvar kind;
  generate
    for (kind = 0; kind < 5; kind = kind + 1) begin : g_counter
      reg [31:0] counter_q;
      always @(posedge clk_i) begin
        if (clear_q) counter_q <= {31'b0, events_q[kind]};
        else if (events_q[kind]) counter_q <= counter_q + 1'b1;
      end
      assign counters[kind] = counter_q & ~(32'hffffffff << EVENT_BITS);
    end
  endgenerate

  always @(posedge clk_i) begin
    in_entries_q <= in_entries;
    error_q <= !in_entries && !(in_registers && (!writing || index == Control || index == Command));

    if (s_axil_arvalid) begin
      case (index)
        Id:      read_q <= Identity;
        Entries: read_q <= ENTRIES;
        Control: read_q <= {30'b0, wide_o, ramp_o};
        Command: read_q <= 0;
        Status:  read_q <= {18'b0, seen_q, 3'b0, refused, dead_i, ramping_i, locked_i, loaded};
        default: read_q <= counters[counter];
      endcase
    end

    if (write_register && index == Control) {wide_o, ramp_o} <= s_axil_wdata[1:0] & Controls;
    if (copying) refused_q <= refusing;
    commit_q  <= command && s_axil_wdata[0];
    restart_o <= command && s_axil_wdata[1] || commit_q || !loaded;
    clear_q   <= command && s_axil_wdata[2];
    tables_q  <= command && s_axil_wdata[3] && TABLES != 0;

    events_q  <= events_i;
    seen_q    <= (clear_q ? 6'b0 : seen_q) | {dead_i && !restart_o, overrun_i, events_q[4:1]};

    if (rst_i) begin
      {wide_o, ramp_o} <= {WIDE != 0, RAMP != 0} & Controls;
      {commit_q, tables_q, refused_q, events_q} <= 0;
      {restart_o, clear_q} <= 2'b11;
    end
  end
endmodule

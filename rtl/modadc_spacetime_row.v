// One row of a loadable matrix, times a vector: the building block of modadc_spacetime.
//
// Entry j is written at load address ADDRESS + j. With entries 2, -1 and values 3, 4 the sum is 2.
//
// Latency: none. Model: the matrix products in spacetime/fixed.py.
module modadc_spacetime_row #(
    parameter integer CHANNELS   = 2,   // entries in the row
    parameter integer ENTRY_BITS = 12,  // of each entry, signed
    parameter integer VALUE_BITS = 12,  // of each value, signed
    parameter integer SUM_BITS   = 25,  // enough that the sum cannot overflow
    parameter integer ADDRESS    = 0    // of the first entry
) (
    input  wire                                  clk_i,
    input  wire                                  load_i,
    input  wire        [                   15:0] load_address_i,
    input  wire        [         ENTRY_BITS-1:0] load_data_i,
    input  wire        [CHANNELS*VALUE_BITS-1:0] values_i,
    output reg  signed [           SUM_BITS-1:0] sum_o
);
  generate
    if (SUM_BITS < ENTRY_BITS + VALUE_BITS + $clog2(CHANNELS)) begin : g_bad_sum
      modadc_error_SUM_BITS_is_too_small_for_the_sum u_error ();
    end
  endgenerate

  reg [CHANNELS*ENTRY_BITS-1:0] entries_q;

  always @(posedge clk_i) begin : store
    integer j;
    if (load_i)
      for (j = 0; j < CHANNELS; j = j + 1)
        if (load_address_i == ADDRESS[15:0] + j[15:0])
          entries_q[j*ENTRY_BITS+:ENTRY_BITS] <= load_data_i;
  end

  always @* begin : multiply
    integer j;
    sum_o = 0;
    for (j = 0; j < CHANNELS; j = j + 1)
      sum_o = sum_o + $signed(entries_q[j*ENTRY_BITS+:ENTRY_BITS])
                    * $signed(values_i[j*VALUE_BITS+:VALUE_BITS]);
  end
endmodule

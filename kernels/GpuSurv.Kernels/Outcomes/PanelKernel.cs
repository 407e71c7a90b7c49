using ILGPU;

namespace GpuSurv.Kernels;

/// <summary>
/// A <see cref="PanelProduct"/> on a device, in 32-bit integers. An item is 32 markers by one sheet. Values and digits
/// are staged through shared memory, and a thread keeps four markers by four lanes in its registers.
/// </summary>
internal struct PanelKernel : IDeviceKernel
{
    private const int Side = PanelProduct.Lanes;

    // A thread's markers, and its lanes, lie this far apart.
    private const int Spacing = Side / 4;
    private const int Threads = Spacing * Spacing;

    // The subjects that are staged at a time.
    private const int Depth = 32;

    // One more than the side, so that threads which store along the subjects hit different banks.
    private const int Pitch = Side + 1;

    // 512 products of 15 bits by 7 fit in a sum, which then passes into a double.
    private const int RunLength = 2 * MarkerProduct.LineSubjects;

    // Its nibbles are the copies of the four calls, lowest first.
    private const int CopiesByCode = 0x0102;
    private const int MissingCode = 1;
    private const int MissingCell = 0xFFFF;

    /// <summary>Its output must be zeros at first.</summary>
    public required PanelProduct Product;

    /// <summary>A row for each panel.</summary>
    public required IntRows Digits;

    /// <summary>Zero if no value is missing, so that the gaps' sheets need no work.</summary>
    public required int HasGaps;

    public readonly int Items => (Product.Markers + Side - 1) / Side * Product.Sheets;

    public readonly long CostPerItem => (long)Side * Side * Product.Lines * MarkerProduct.LineSubjects;

    public readonly void Run(DeviceTeam team, int item)
    {
        ArrayView<int> values = SharedMemory.Allocate<int>(Depth * Pitch);
        ArrayView<int> digits = SharedMemory.Allocate<int>(Depth * Pitch);
        int sheet = item % Product.Sheets;
        int firstMarker = item / Product.Sheets * Side;
        int plane = PlaneOf(sheet);
        Ints panel = Digits[sheet - Product.FirstSheet(plane)];
        int subjects = plane == Plane.Gaps & HasGaps == 0 ? 0 : Product.Lines * MarkerProduct.LineSubjects;

        // The emulator's groups are smaller than a tile, so its threads take several turns.
        for (int turn = 0; turn < Threads; turn += team.Members)
        {
            int lane = (turn + team.Member) % Spacing;
            int marker = (turn + team.Member) / Spacing % Spacing;
            for (int start = 0; start < subjects; start += RunLength)
            {
                Four first = default;
                Four second = default;
                Four third = default;
                Four fourth = default;
                for (int subject = start; subject < Math.Min(subjects, start + RunLength); subject += Depth)
                {
                    StageValues(team, values, plane, firstMarker, subject);
                    StageDigits(team, digits, panel, subject);
                    team.Sync();
                    for (int at = 0; at < Depth * Pitch; at += Pitch)
                    {
                        Four four = Four.At(digits, at + lane);
                        first = first.Plus(four, values[at + marker]);
                        second = second.Plus(four, values[at + marker + Spacing]);
                        third = third.Plus(four, values[at + marker + 2 * Spacing]);
                        fourth = fourth.Plus(four, values[at + marker + 3 * Spacing]);
                    }

                    team.Sync();
                }

                // In a group larger than a tile, the other threads only help to stage.
                int row = turn + team.Member < Threads ? firstMarker + marker : Product.Markers;
                Flush(team, first, row, sheet * Side + lane);
                Flush(team, second, row + Spacing, sheet * Side + lane);
                Flush(team, third, row + 2 * Spacing, sheet * Side + lane);
                Flush(team, fourth, row + 3 * Spacing, sheet * Side + lane);
            }
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static void StageDigits(DeviceTeam team, ArrayView<int> staged, Ints panel, int subject)
    {
        for (int cell = team.Member; cell < Depth / PanelProduct.Quad * Side; cell += team.Members)
        {
            int word = team.Get(panel, subject / PanelProduct.Quad * Side + cell);
            int at = cell / Side * PanelProduct.Quad * Pitch + cell % Side;
            staged[at] = word << 24 >> 24;
            staged[at + Pitch] = word << 16 >> 24;
            staged[at + 2 * Pitch] = word << 8 >> 24;
            staged[at + 3 * Pitch] = word >> 24;
        }
    }

    [MethodImpl(AggressiveInlining)]
    private readonly int PlaneOf(int sheet)
    {
        int ofSquares = sheet < Product.FirstSheet(Plane.HighSquares) ? Plane.LowSquares : Plane.HighSquares;
        return sheet < Product.FirstSheet(Plane.LowSquares) ? sheet / Product.Panels : ofSquares;
    }

    [MethodImpl(AggressiveInlining)]
    private readonly void StageValues(DeviceTeam team, ArrayView<int> staged, int plane, int firstMarker, int subject)
    {
        for (int cell = team.Member; cell < Side * Depth; cell += team.Members)
        {
            int marker = Math.Min(firstMarker + cell / Depth, Product.Markers - 1);
            staged[cell % Depth * Pitch + cell / Depth] = Value(team, plane, marker, subject + cell % Depth);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private readonly int Value(DeviceTeam team, int plane, int marker, int subject)
    {
        int value;
        int gap;
        if (Product.OfDosages == 0)
        {
            int code = (team.Get(Product.Rows[marker], subject >> 4) >> (2 * (subject & 15))) & 3;
            gap = code == MissingCode ? 1 : 0;
            value = (CopiesByCode >> (4 * code)) & 3;
        }
        else
        {
            int cell = (team.Get(Product.Rows[marker], subject >> 1) >> (16 * (subject & 1))) & MissingCell;
            gap = cell == MissingCell ? 1 : 0;
            value = (1 - gap) * (cell - team.Get(Product.Steps, marker));
        }

        int square = value * value;
        int low = square & ((1 << PanelProduct.SquareBits) - 1);
        int ofSquares = plane == Plane.LowSquares ? low : square >> PanelProduct.SquareBits;
        int ofOthers = plane == Plane.Values ? value : gap;
        return plane < Plane.LowSquares ? ofOthers : ofSquares;
    }

    [MethodImpl(AggressiveInlining)]
    private readonly void Flush(DeviceTeam team, Four sums, int marker, int lane)
    {
        if (marker < Product.Markers)
            sums.AddTo(team, Product.Output[marker] + lane);
    }

    /// <summary>A thread's four lanes.</summary>
    private readonly struct Four(int a, int b, int c, int d)
    {
        private readonly int a = a;
        private readonly int b = b;
        private readonly int c = c;
        private readonly int d = d;

        public static Four At(ArrayView<int> staged, int at) =>
            new(staged[at], staged[at + Spacing], staged[at + 2 * Spacing], staged[at + 3 * Spacing]);

        public Four Plus(Four x, int y) => new(a + x.a * y, b + x.b * y, c + x.c * y, d + x.d * y);

        public void AddTo(DeviceTeam team, Doubles totals)
        {
            team.Set(totals, 0, team.Get(totals, 0) + a);
            team.Set(totals, Spacing, team.Get(totals, Spacing) + b);
            team.Set(totals, 2 * Spacing, team.Get(totals, 2 * Spacing) + c);
            team.Set(totals, 3 * Spacing, team.Get(totals, 3 * Spacing) + d);
        }
    }
}

namespace GpuSurv.Kernels;

/// <summary>
/// The product of some markers with many lanes of digits, which are whole numbers from −128 to 127, one for each
/// subject. A panel holds 32 lanes: for each four subjects, it has each lane's four digits side by side. A marker's
/// value x is its copies for a call, its cell less one copy's for a dosage, and zero where it is missing. All sums are
/// whole numbers and exact, so they are the same on every back end and in any order.
/// </summary>
internal struct PanelProduct
{
    public const int Lanes = 32;

    public const int LargestDigit = 127;

    /// <summary>The subjects whose digits lie side by side.</summary>
    public const int Quad = 4;

    /// <summary>A panel's bytes for those subjects.</summary>
    public const int QuadBytes = Quad * Lanes;

    /// <summary>With more, a sum of squared calls could overflow 32 bits.</summary>
    public const int MostSubjects = int.MaxValue / (4 * (LargestDigit + 1));

    /// <summary>A dosage's square is cut in two at this bit, so that each part fits in 16 bits.</summary>
    public const int SquareBits = 15;

    /// <summary>
    /// A row of whole lines for each marker: calls as in <see cref="MarkerProduct"/>, or 16-bit cells.
    /// </summary>
    public required IntRows Rows;

    /// <summary>For dosages, each marker's cell of one copy.</summary>
    public Ints Steps;

    /// <summary>1 for dosages, and 0 for calls.</summary>
    public required int OfDosages;
    public required int Markers;

    /// <summary>Of <see cref="MarkerProduct.LineSubjects"/> each. The digits are zero after the last subject.</summary>
    public required int Lines;
    public required int Panels;

    /// <summary>How many of the first panels are also multiplied by x².</summary>
    public required int Squared;

    /// <summary>
    /// A row of <see cref="Sheets"/> times 32 sums for each marker. A sheet is one <see cref="Plane"/> times one panel,
    /// and the planes come in their order.
    /// </summary>
    public DoubleRows Output;

    /// <summary>Calls have no high part of a square.</summary>
    public readonly int Sheets => FirstSheet(OfDosages == 0 ? Plane.HighSquares : Plane.HighSquares + 1);

    public readonly int FirstSheet(int plane) =>
        Math.Min(plane, Plane.LowSquares) * Panels + Math.Max(0, plane - Plane.LowSquares) * Squared;
}

/// <summary>What a <see cref="PanelProduct"/> multiplies the digits by.</summary>
internal static class Plane
{
    public const int Values = 0;

    /// <summary>1 where a marker is missing.</summary>
    public const int Gaps = 1;

    /// <summary>The bits of x² below <see cref="PanelProduct.SquareBits"/>.</summary>
    public const int LowSquares = 2;

    /// <summary>Its other bits.</summary>
    public const int HighSquares = 3;
}

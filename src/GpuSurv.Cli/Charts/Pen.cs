namespace GpuSurv.Cli;

/// <summary>How a mark is drawn.</summary>
/// <param name="Colour">A CSS colour.</param>
/// <param name="Label">Its entry in the legend; null for none.</param>
internal sealed record Pen(string Colour, string? Label = null)
{
    public const string Blue = "#0072b2";
    public const string Orange = "#d55e00";
    public const string Ink = "#1d2733";
    public const string Grey = "#aab3bd";

    // The first six are Okabe and Ito's, which readers with colour blindness can tell apart.
    private static readonly string[] Palette =
    [
        Blue,
        Orange,
        "#009e73",
        "#cc79a7",
        "#e69f00",
        "#56b4e9",
        "#5e3c99",
        "#6b4f2a",
    ];

    public static int Colours => Palette.Length;

    public double Width { get; init; } = 2;

    public bool Dashed { get; init; }

    /// <summary>The pen of one series among several. Past the end of the palette, colours return with dashes.</summary>
    public static Pen Series(int index, string? label = null) =>
        new(Palette[index % Colours], label) { Dashed = index / Colours % 2 == 1 };
}

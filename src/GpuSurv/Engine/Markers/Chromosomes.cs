using System.Globalization;

namespace GpuSurv.Engine.Markers;

/// <summary>The spellings of chromosomes.</summary>
internal static class Chromosomes
{
    /// <summary>PLINK's highest code for a human chromosome, that of MT.</summary>
    private const int LastHumanCode = 26;

    /// <summary>
    /// One spelling for chr6, 06 and 6, for 23 and X, and for X's pseudo-autosomal parts, which is XY.
    /// </summary>
    /// <param name="name">As a file spells it.</param>
    /// <param name="isHuman">Whether the numbers 23 to 26 are PLINK's codes, and not autosomes.</param>
    public static string Plain(string name, bool isHuman = true)
    {
        string code = name.ToUpperInvariant();
        if (code.StartsWith("CHR", StringComparison.Ordinal))
            code = code[3..];
        if (code is ['0', _, ..])
            code = code[1..];
        return code switch
        {
            "23" when isHuman => "X",
            "24" when isHuman => "Y",
            "25" when isHuman => "XY",
            "26" when isHuman => "MT",
            "PAR1" or "PAR2" => "XY",
            "M" => "MT",
            _ => code,
        };
    }

    /// <summary>
    /// As <see cref="Plain"/>, with the pseudo-autosomal parts as X, along which their positions count.
    /// </summary>
    public static string Whole(string name, bool isHuman = true) =>
        Plain(name, isHuman) is var plain && plain == "XY" ? "X" : plain;

    /// <summary>Whether a chromosome's number shows a species with more autosomes than ours.</summary>
    public static bool IsBeyondHuman(string name) =>
        int.TryParse(Plain(name), NumberStyles.None, CultureInfo.InvariantCulture, out int number)
        && number > LastHumanCode;
}

/// <summary>The parts at the ends of X that Y has too, so that males have two copies.</summary>
/// <param name="FirstEnd">The last position of the first.</param>
/// <param name="SecondStart">The first position of the second.</param>
internal sealed record PseudoAutosomes(long FirstEnd, long SecondStart)
{
    // The Genome Reference Consortium's bounds.
    private static readonly PseudoAutosomes Grch37 = new(2_699_520, 154_931_044);
    private static readonly PseudoAutosomes Grch38 = new(2_781_479, 155_701_383);
    private const long FirstStartInGrch37 = 60_001;

    public static PseudoAutosomes Of(string assembly) =>
        assembly.ToUpperInvariant() switch
        {
            "B37" or "HG19" or "GRCH37" => Grch37,
            "B38" or "HG38" or "GRCH38" => Grch38,
            _ => throw new InputException($"--split-par cannot be '{assembly}'. Choose from GRCh37, GRCh38."),
        };

    /// <summary>Whether a position on the human X is pseudo-autosomal in either assembly.</summary>
    public static bool SurelyHold(long position) => position >= FirstStartInGrch37 && position <= Grch37.FirstEnd;

    public bool Hold(long position) => position <= FirstEnd || position >= SecondStart;
}

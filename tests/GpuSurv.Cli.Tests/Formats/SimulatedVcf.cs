using System.Text;

namespace GpuSurv.Cli.Tests;

/// <summary>
/// Variants with known dosages, varied so that PLINK 2 stores them in every way that it has: each pattern of calls with
/// each share of phased calls and of dosages.
/// </summary>
internal sealed class SimulatedVcf
{
    public const string Header =
        "##fileformat=VCFv4.3\n##contig=<ID=1>\n##contig=<ID=X>\n##contig=<ID=Y>\n##contig=<ID=MT>\n"
        + "##FORMAT=<ID=GT,Number=1,Type=String,Description=\"Call\">\n"
        + "##FORMAT=<ID=DS,Number=A,Type=Float,Description=\"Dosage\">\n"
        + "##FORMAT=<ID=HDS,Number=2,Type=Float,Description=\"Haploid dosages\">\n"
        + "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t";

    /// <summary>The patterns of calls, which follow one another.</summary>
    public const int Patterns = 7;

    private const int Missing = 3;

    private static readonly double[] PhasedShares = [0, 1, 0.5];
    private static readonly double[] DosageShares = [0, 0.02, 0.5, 1];

    private readonly Random random = new(1);
    private readonly StringBuilder text = new(Header);
    private readonly bool hasDosages;

    public SimulatedVcf(int subjects, int variants, bool hasDosages = true)
    {
        this.hasDosages = hasDosages;
        text.AppendJoin('\t', Enumerable.Range(1, subjects).Select(subject => $"s{subject}")).Append('\n');
        int[] calls = new int[subjects];
        for (int variant = 0; variant < variants; variant++)
        {
            calls = Array.ConvertAll(calls, last => NextCall(variant % Patterns, last));
            AddLine(variant, calls);
        }
    }

    public string Text => text.ToString();

    /// <summary>By variant and subject: the copies of ALT, or NaN.</summary>
    public List<double[]> Dosages { get; } = [];

    private int NextCall(int pattern, int last)
    {
        if (random.NextDouble() < 0.02)
            return random.Next(4);
        return pattern switch
        {
            0 => random.Next(3),
            1 => last,
            2 => last == Missing ? Missing : 2 - last,
            3 => random.Next(2) + Dosages.Count % 3,
            4 => 0,
            5 => 2,
            _ => Missing,
        };
    }

    private void AddLine(int variant, int[] calls)
    {
        double phasedShare = PhasedShares[variant % PhasedShares.Length];
        double dosageShare = hasDosages ? DosageShares[variant % DosageShares.Length] : 0;
        text.Append($"1\t{variant + 1}\tv{variant + 1}\tA\tG\t.\t.\t.\t{(hasDosages ? "GT:DS:HDS" : "GT")}");
        Dosages.Add([.. calls.Select(call => AddCell(call, phasedShare, dosageShare))]);
        text.Append('\n');
    }

    private double AddCell(int call, double phasedShare, double dosageShare)
    {
        bool isPhased = random.NextDouble() < phasedShare;
        int[] alleles = [call > 1 ? 1 : 0, call > 0 ? 1 : 0];
        text.Append('\t').Append(call == Missing ? "./." : string.Join(isPhased ? '|' : '/', alleles));
        if (random.NextDouble() >= dosageShare)
            return call == Missing ? double.NaN : call;

        // A dosage near a call leaves it as it is, and one halfway between two leaves it missing. No dosage is whole,
        // and no two halves are equal, since PLINK would not store those.
        double Near(int allele, int half) => (960 * allele + 2 * random.Next(1, 9) + half) / 1000.0;
        double[] halves = call == Missing ? [0.2, 0.3] : [.. alleles.Select(Near)];
        text.Append($":{halves.Sum():F3}").Append(isPhased ? $":{halves[0]:F3},{halves[1]:F3}" : "");
        return halves.Sum();
    }
}

using System.Text;
using GpuSurv.Engine.Markers;

namespace GpuSurv.IO;

/// <summary>
/// A VCF file. The effect allele is ALT, and its dosage is DS where there is one, and otherwise GT's count.
/// </summary>
internal sealed class VcfFile : VariantFile
{
    // CHROM, POS, ID, REF, ALT, QUAL, FILTER, INFO and FORMAT.
    private const int FixedColumns = 9;

    // The header's line of names has room for millions of subjects, and a variant's line for long cells.
    private const int LongestHeader = 1 << 26;
    private const int LongestCell = 1 << 10;
    private const int LongestLine = 1 << 29;

    private readonly PlaceList<VcfRecord> records = new();
    private readonly VcfTexts texts;
    private int withDosages;
    private int withUnknownPloidy;

    private VcfFile(StampedFile file, SampleList samples)
        : base(file, samples) => texts = new(file);

    internal override IReadOnlyList<string> Notes
    {
        get
        {
            string fields = withDosages == 0 ? "hard calls (GT)" : "dosages (DS)";
            string others =
                withDosages == 0 || withDosages == Count
                    ? ""
                    : $", and hard calls (GT) for the {Wording.Count(Count - withDosages, "variant")} with no DS";
            return [$"Read {fields} from {Source.Name}{others}."];
        }
    }

    internal override IReadOnlyList<string> Warnings =>
        withUnknownPloidy == 0 ? base.Warnings : [.. base.Warnings, PloidyWarning];

    protected override bool HasDosages => withDosages > 0;

    private string PloidyWarning =>
        $"{Source.Name} has DS without GT for {Wording.Count(withUnknownPloidy, "variant")} on X, Y or MT, so it "
        + "does not say who is haploid. Every dosage there is taken to run from 0 to 2.";

    public static VcfFile Open(StampedFile file, MarkerFileOptions options, CancellationToken cancellation)
    {
        using VcfText text = VcfText.Open(file, isFirstPass: true);
        var lines = new LineReader(text, file.Name) { LongestLine = LongestHeader };
        string[] ids = ReadHeader(file, lines);
        lines.LongestLine = (int)Math.Min(LongestLine, LongestHeader + (long)LongestCell * ids.Length);
        var vcf = new VcfFile(file, SampleList.Of(file, ids.Length, ids, options));
        while (lines.Read())
        {
            cancellation.ThrowIfCancellationRequested();
            if (!lines.IsEnded)
                throw file.CutOff($"within line {lines.Number}, which has no line ending");
            vcf.Add(lines, text);
        }

        return vcf.Count > 0 ? vcf : throw new InputException($"{file.Name} has no variants.");
    }

    protected override IVariantDecoder OpenDecoder(int firstVariant) =>
        new VcfDecoder(texts, records, firstVariant, Subjects);

    /// <summary>Gives the subjects' ids.</summary>
    private static string[] ReadHeader(StampedFile file, LineReader lines)
    {
        while (lines.Read())
        {
            ReadOnlySpan<byte> line = lines.Line.TrimStart(Encoding.UTF8.Preamble);
            if (line.StartsWith("##"u8))
                continue;
            if (!line.StartsWith("#CHROM"u8))
                throw lines.Fault("should be a VCF file's header, which starts with #CHROM");
            string[] names = Encoding.UTF8.GetString(line).Split('\t');
            return names.Length > FixedColumns && names[FixedColumns - 1] == "FORMAT"
                ? names[FixedColumns..]
                : throw lines.Fault("names no subjects. They follow the ninth column, FORMAT, with tabs between");
        }

        throw file.CutOff("before its line #CHROM");
    }

    private static bool MayBeHaploid(string chromosome) => Chromosomes.Plain(chromosome, true) is "X" or "Y" or "MT";

    private void Add(LineReader lines, VcfText text)
    {
        ReadOnlySpan<byte> cells = lines.Line;
        int columns = cells.Count((byte)'\t') + 1;
        if (columns != FixedColumns + Subjects.Count)
            throw lines.Fault(
                $"has {Wording.Count(columns, "column")}, but the header has {FixedColumns + Subjects.Count:N0}"
            );
        string[] fields = new string[FixedColumns];
        for (int k = 0; k < fields.Length; k++)
        {
            int end = cells.IndexOf((byte)'\t');
            fields[k] = Encoding.UTF8.GetString(cells[..end]);
            cells = cells[(end + 1)..];
        }

        var marker = new Marker(fields[2])
        {
            Chromosome = fields[0],
            Position = BedFile.ParsePosition(fields[1])
                ?? throw lines.Fault($"has the position {Wording.Quote(fields[1])}, which is no whole number"),
            EffectAllele = fields[4],
            OtherAllele = fields[3],
        };
        VcfFormat format = FormatOf(fields[^1], MayBeHaploid(fields[0]), lines);
        withDosages += format.HasDosage ? 1 : 0;
        withUnknownPloidy += format is { MayBeHaploid: true, HasCall: false } ? 1 : 0;
        Variants.Add(marker);
        records.Add(new(text.AddressOf(lines.Offset + lines.Line.Length - cells.Length), cells.Length, format));
    }

    private static VcfFormat FormatOf(string text, bool mayBeHaploid, LineReader lines)
    {
        string[] keys = text.Split(':');
        var format = new VcfFormat(Array.IndexOf(keys, "GT"), Array.IndexOf(keys, "DS"), mayBeHaploid);
        return format.HasCall || format.HasDosage
            ? format
            : throw lines.Fault(
                $"has neither DS nor GT in its FORMAT, {Wording.Quote(text)}. "
                    + "For GP or HDS, convert the file with plink2 --vcf FILE dosage=GP --make-pgen, or dosage=HDS"
            );
    }
}

/// <summary>The address and the length of the subjects' cells in a variant's line, and what the cells hold.</summary>
internal readonly record struct VcfRecord(long Address, int Length, VcfFormat Format);

/// <summary>
/// The places of GT and DS among the fields of a cell, or −1; and whether the variant is on X, Y or MT.
/// </summary>
internal readonly record struct VcfFormat(int Call, int Dosage, bool MayBeHaploid)
{
    public bool HasCall => Call >= 0;

    public bool HasDosage => Dosage >= 0;
}

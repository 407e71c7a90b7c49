using System.Globalization;
using System.Runtime.CompilerServices;
using GpuSurv.Engine.Markers;
using Microsoft.Win32.SafeHandles;

namespace GpuSurv.IO;

/// <summary>PLINK's three files. Only the subjects' ids are kept in memory, and no file is held open.</summary>
internal sealed class BedFile : MarkerSet
{
    private const int HeaderBytes = 3;
    private const int SexField = 4;

    // A .bim file may leave out its third column, the centimorgans, but then does so on every line.
    private const int FullBimFields = 6;
    private const int ShortBimFields = 5;

    private readonly string bed;
    private readonly string bim;
    private readonly string fam;
    private readonly StampedFile bedFile;
    private readonly StampedFile bimFile;
    private readonly int bimFields;
    private IReadOnlyList<string> families;
    private IReadOnlyList<string> subjects;

    public BedFile(string path, CancellationToken cancellation)
    {
        bed = path;
        bim = Path.ChangeExtension(path, ".bim");
        fam = Path.ChangeExtension(path, ".fam");
        if (Array.Find([bed, bim, fam], file => !File.Exists(file)) is { } absent)
        {
            throw new InputException(
                $"The file '{absent}' does not exist. "
                    + "PLINK's .bed, .bim and .fam files must lie side by side under one name."
            );
        }
        bedFile = new(bed);
        bimFile = new(bim);
        CheckHeader();
        var people = Lines(fam).Select(line => Subject(line.Text, line.Number)).ToArray();
        families = Array.ConvertAll(people, person => person.Family);
        subjects = Array.ConvertAll(people, person => person.Member);
        Sexes = Array.ConvertAll(people, person => person.Sex);
        bimFields =
            Lines(bim).Select(line => Split(line.Text, [])).FirstOrDefault() == ShortBimFields
                ? ShortBimFields
                : FullBimFields;
        Count = CountMarkers(cancellation);
        if (Subjects.Count == 0 || Count == 0)
            throw new InputException($"{Name(Count == 0 ? bim : fam)} is empty.");
        CheckLength();
        CheckPadding();
    }

    public override IReadOnlyList<string> Subjects => subjects;

    public override int Count { get; }

    public override IEnumerable<Marker> Markers
    {
        get
        {
            bimFile.RequireUnchanged();
            foreach ((string text, long number) in Lines(bim))
                yield return Variant(text, number);
        }
    }

    public override bool IsGenotypes => true;

    internal override IReadOnlyList<string> Families => families;

    internal override IReadOnlyList<Sex> Sexes { get; }

    internal override string SubjectSource => Name(fam);

    internal override long BytesPerMarker => GenotypeBlock.BytesFor(Subjects.Count);

    /// <summary>A position in base pairs; null if the text is none. R writes a round one as 1e+05.</summary>
    public static long? ParsePosition(ReadOnlySpan<char> text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double position)
        && double.IsInteger(position)
        && Math.Abs(position) <= 1e15
            ? (long)position
            : null;

    internal override void ShareSubjects(MarkerSet twin) => (families, subjects) = (twin.Families!, twin.Subjects);

    internal override MarkerBlock Read(int first, int count, MarkerBlock? spent)
    {
        bedFile.RequireUnchanged();
        var block = new GenotypeBlock(Subjects.Count, count, spent);
        using SafeFileHandle file = bedFile.Open();
        var rows = new Memory<byte>[count];
        for (int marker = 0; marker < count; marker++)
            rows[marker] = block.Row(marker);
        long offset = HeaderBytes + first * BytesPerMarker;

        // A read may stop anywhere; the next starts again at the marker that it broke off in.
        for (int done = 0, whole; done < count; done += whole)
        {
            whole = (int)(RandomAccess.Read(file, rows[done..], offset + done * BytesPerMarker) / BytesPerMarker);
            if (whole == 0)
            {
                throw new InputException(
                    $"{Name(bed)} ends within marker {first + done + 1:N0}. It was cut off while it was being read."
                );
            }
        }

        return block;
    }

    private static string Name(string path) => Path.GetFileName(path);

    /// <summary>The lines that are not blank.</summary>
    private static IEnumerable<(string Text, long Number)> Lines(string path)
    {
        using var reader = new StreamReader(
            new FileStream(StampedFile.Open(path), FileAccess.Read, 0),
            bufferSize: 1 << 16
        );
        foreach ((string, long) line in TextLines.Of(reader, Name(path)))
            yield return line;
    }

    /// <summary>Finds the first fields between blanks, and counts them all.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int Split(string line, Span<Range> fields)
    {
        int count = 0;
        for (int at = 0; at < line.Length; at++)
        {
            int start = at;
            while (at < line.Length && line[at] is not (' ' or '\t' or '\r'))
                at++;
            if (at > start && count++ < fields.Length)
                fields[count - 1] = start..at;
        }

        return count;
    }

    private (string Family, string Member, Sex Sex) Subject(string line, long number)
    {
        Span<Range> fields = stackalloc Range[SexField + 1];
        int count = Split(line, fields);
        return count < 6
            ? throw new InputException(
                $"{Name(fam)}, line {number} has {Wording.Count(count, "field")}. "
                    + "It needs six: family, id, father, mother, sex and phenotype."
            )
            : (line[fields[0]], line[fields[1]], SexCodes.Parse(line.AsSpan(fields[SexField])));
    }

    private Marker Variant(string line, long number)
    {
        Span<Range> fields = stackalloc Range[FullBimFields];
        if (Split(line, fields) is var count && count != bimFields)
        {
            string needs =
                bimFields == FullBimFields
                    ? "six: chromosome, id, centimorgans, position and two alleles"
                    : "five, like the first line: chromosome, id, position and two alleles";
            throw new InputException(
                $"{Name(bim)}, line {number} has {Wording.Count(count, "field")}. It needs {needs}."
            );
        }

        Span<Range> last = fields[(count - 3)..];
        return new(line[fields[1]])
        {
            Chromosome = line[fields[0]],
            Position = ParsePosition(line.AsSpan(last[0]))
                ?? throw new InputException(
                    $"{Name(bim)}, line {number}: the position {Wording.Quote(line[last[0]])} is not a whole number."
                ),
            EffectAllele = line[last[1]],
            OtherAllele = line[last[2]],
        };
    }

    private void CheckHeader()
    {
        using SafeFileHandle file = bedFile.Open();
        Span<byte> header = stackalloc byte[HeaderBytes];
        string? fault = header[..RandomAccess.Read(file, header, 0)] switch
        {
            [0x6C, 0x1B, 1] => null,
            [0x6C, 0x1B, 0] =>
                "is stored subject by subject, as PLINK did before version 1.0. Rewrite it with plink --make-bed",
            [0x6C, 0x1B, _] => "is in PLINK 2's .pgen format. Convert it with plink2 --make-bed",
            [] or [0x6C] or [0x6C, 0x1B] => "is cut off before its first marker. Copy or write it again",
            _ => "does not start as a PLINK .bed file does. It may be compressed, or a BED file of genome regions",
        };
        if (fault is not null)
            throw new InputException($"{Name(bed)} {fault}.");
    }

    private void CheckLength()
    {
        long body = bedFile.Length - HeaderBytes;
        long wanted = Count * BytesPerMarker;
        if (body == wanted)
            return;
        List<string> causes = body < wanted ? ["it is cut off"] : [];
        if (body % BytesPerMarker == 0)
            causes.Add($"{Name(bim)} should list {body / BytesPerMarker:N0} markers");
        if (body % Count == 0 && body > 0)
            causes.Add($"{Name(fam)} should list {4 * (body / Count) - 3:N0} to {4 * (body / Count):N0} subjects");
        throw new InputException(
            $"{Name(bed)} has {bedFile.Length:N0} bytes, but the {Count:N0} markers of {Name(bim)} "
                + $"and the {Subjects.Count:N0} subjects of {Name(fam)} call for {wanted + HeaderBytes:N0}"
                + $"{(causes.Count > 0 ? $": {string.Join(", or ", causes)}" : "")}. "
                + "Use three files that PLINK wrote together."
        );
    }

    /// <summary>
    /// A .fam file that lost up to three lines still fits the length, but then the spare bits of each marker's last
    /// byte hold calls that vary.
    /// </summary>
    private void CheckPadding()
    {
        if (Subjects.Count % 4 == 0)
            return;
        using SafeFileHandle file = bedFile.Open();
        Span<byte> last = stackalloc byte[1];
        HashSet<int> fillings = [];
        for (int marker = 0; marker < Math.Min(Count, 256); marker++)
        {
            RandomAccess.Read(file, last, HeaderBytes + (marker + 1) * BytesPerMarker - 1);
            fillings.Add(last[0] >> (2 * (Subjects.Count % 4)));
        }

        if (fillings.Count > 1)
        {
            throw new InputException(
                $"{Name(bed)} holds calls for more subjects than the {Subjects.Count:N0} of {Name(fam)}. "
                    + "Use three files that PLINK wrote together."
            );
        }
    }
}

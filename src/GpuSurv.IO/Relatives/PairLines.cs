using System.Globalization;
using GpuSurv.Data.Cohorts;

namespace GpuSurv.IO;

/// <summary>The lines of a file of relatives, one at a time, with the checks that its formats share.</summary>
internal sealed class PairLines(string path, CancellationToken cancellation) : IDisposable
{
    // A pair takes under 64 bytes until the screen ends, and they may take half of the memory.
    private static readonly long MostPairs = Math.Min(
        200_000_000,
        GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 128
    );

    private readonly IEnumerator<(string[] Words, long Number)> lines = WordLines
        .Numbered(path, cancellation)
        .GetEnumerator();

    public string Name { get; } = NameOf(path);

    public string[] Words => lines.Current.Words;

    public static string NameOf(string path) => Path.GetFileName(StandardInput.Describe(path));

    public bool Next() => lines.MoveNext();

    /// <summary>Takes the end of a sentence about the current line.</summary>
    public InputException Fault(string what) => new($"{Name}, line {lines.Current.Number:N0} {what}");

    public void RequireWords(int count)
    {
        if (Words.Length != count)
            throw Fault($"has {Wording.Count(Words.Length, "field")}, and not {count}. It is damaged or was cut off.");
    }

    /// <summary>A word's number. An estimate that does not exist, as for a sample with no calls, is NaN.</summary>
    public double Number(int field)
    {
        string word = Words[field];
        if (double.TryParse(word, NumberStyles.Float, CultureInfo.InvariantCulture, out double value))
            return value;
        return word.ToLowerInvariant() is "-nan" or "na" or "-inf"
            ? double.NaN
            : throw Fault($"has {Wording.Quote(word)} where a number must stand.");
    }

    /// <summary>Refuses a file before it exhausts the memory.</summary>
    public void RequireRoom(long held)
    {
        if (held > MostPairs)
            throw Fault("is past the most pairs that fit in memory. Keep only those with a kinship of 0.0442 or more.");
    }

    /// <summary>
    /// The programs end every line, so a last number with no end may have been cut off with the rest.
    /// </summary>
    public void WarnIfUnended(KinshipsBuilder builder)
    {
        const int GzipMark = 0x1F;
        if (new FileInfo(path) is not { Exists: true, Length: > 0, LinkTarget: null })
            return;
        using var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
        if (file.ReadByte() == GzipMark)
            return;
        file.Seek(-1, SeekOrigin.End);
        if (file.ReadByte() > ' ')
            builder.Warnings.Add($"The last line of {Name} has no end. Check that the file was not cut off.");
    }

    public void Dispose() => lines.Dispose();
}

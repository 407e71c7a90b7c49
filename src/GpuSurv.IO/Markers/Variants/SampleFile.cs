using GpuSurv.Engine.Markers;

namespace GpuSurv.IO;

/// <summary>Reads a list of subjects: PLINK's .psam or .fam, or Oxford's .sample. The first lines tell which.</summary>
internal static class SampleFile
{
    // A file with no header has the family, the id, the father, the mother and the sex, and perhaps more.
    private static readonly Columns Fam = new(Family: 0, Member: 1, Sex: 4, Count: 5);

    public static SampleList Read(string path)
    {
        using var file = new SideFile(path);
        LineReader lines = file.Lines;
        List<string> members = [];
        List<string> families = [];
        List<Sex> sexes = [];
        (Columns columns, bool isOnSubject) = ReadHeader(lines, Path.GetExtension(path).ToLowerInvariant());
        for (bool more = isOnSubject; more; more = lines.Read())
        {
            string[] words = lines.Words();
            if (words.Length < columns.Count)
                throw lines.Fault($"has {Wording.Count(words.Length, "field")}. It needs {columns.Count}");
            members.Add(words[columns.Member]);
            if (columns.Family >= 0)
                families.Add(words[columns.Family]);
            if (columns.Sex >= 0)
                sexes.Add(SexCodes.Parse(words[columns.Sex]));
        }

        if (members.Count == 0)
            throw new InputException($"{file.Name} lists no subjects.");
        return new(
            file.Name,
            [.. members],
            families.Count > 0 ? [.. families] : null,
            sexes.Count > 0 ? [.. sexes] : null
        );
    }

    /// <summary>Moves to the first subject's line, if there is one.</summary>
    private static (Columns Columns, bool IsOnSubject) ReadHeader(LineReader lines, string ending)
    {
        while (lines.Read())
        {
            string[] words = [.. lines.Words().Select(word => word.ToUpperInvariant())];
            if (words[0] is "#FID" or "#IID" or "FID" or "IID")
                return (PlinkColumns(words, lines), lines.Read());

            // A .fam file's first family may well be called ID1.
            if (ending is not (".fam" or ".psam") && words[0] is "ID" or "ID_1" or "ID1" or "SAMPLE" or "SAMPLE_ID")
                return (OxfordColumns(words, lines), lines.Read());
            if (words[0].StartsWith('#'))
                continue;
            return words.Length >= Fam.Count
                ? (Fam, true)
                : throw lines.Fault(
                    "is neither a header that starts with #FID, #IID or ID_1, nor a line of a .fam file"
                );
        }

        return (Fam, false);
    }

    private static Columns PlinkColumns(string[] names, LineReader lines)
    {
        bool hasFamily = names[0] is "#FID" or "FID";
        if (hasFamily && names is not [_, "IID", ..])
            throw lines.Fault("needs the column IID after FID");
        return new(hasFamily ? 0 : -1, hasFamily ? 1 : 0, Array.IndexOf(names, "SEX"), names.Length);
    }

    /// <summary>Also reads the second line, which has a letter for each column's type, and 0 for an id.</summary>
    private static Columns OxfordColumns(string[] names, LineReader lines)
    {
        if (!lines.Read() || lines.Words() is not ["0", ..] types || types.Any(type => type.Length > 1))
            throw lines.Fault("should give the columns' types, such as 0 0 0 D, as a .sample file's second line does");
        bool hasFamily = names is [_, "ID_2" or "ID2", ..];
        return new(hasFamily ? 0 : -1, hasFamily ? 1 : 0, Array.IndexOf(names, "SEX"), names.Length);
    }

    /// <summary>The places of the columns, with −1 for one that is absent, and how many a line must have.</summary>
    private readonly record struct Columns(int Family, int Member, int Sex, int Count);
}

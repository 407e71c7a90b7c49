namespace GpuSurv.IO;

/// <summary>Which files the names and globs of marker files stand for.</summary>
internal static class MarkerPaths
{
    private static readonly string[] GenotypeEndings =
    [
        ".bed",
        ".pgen",
        ".bgen",
        ".vcf",
        ".vcf.gz",
        ".vcf.bgz",
        ".bcf",
        ".raw",
        ".raw.gz",
        ".traw",
        ".traw.gz",
    ];

    // The files that describe or index a file of genotypes, and the log that PLINK leaves beside them.
    private static readonly string[] SideEndings =
    [
        ".bim",
        ".fam",
        ".pvar",
        ".pvar.zst",
        ".psam",
        ".pgi",
        ".sample",
        ".bgi",
        ".tbi",
        ".csi",
        ".log",
    ];

    // Saved jobs hold the files' fingerprints in these orders.
    private static readonly string[] BedSet = [".bed", ".bim", ".fam"];
    private static readonly string[] PgenSet = [".pgen", ".pvar", ".pvar.zst", ".pvar.gz", ".psam", ".pgen.pgi"];
    private static readonly string[] BgenSet = [".bgen", ".sample"];

    /// <summary>Whether a name ends as that of a file of genotypes does, or of a file that goes with one.</summary>
    public static bool IsOfGenotypes(string path) =>
        (EndingOf(path, GenotypeEndings) ?? EndingOf(path, SideEndings)) is not null;

    /// <summary>The marker files, each once, in the order given and within a glob in natural order.</summary>
    public static string[] Expand(IEnumerable<string> patterns)
    {
        bool IsLiteral(string path) => !FileGlob.IsPattern(path) || Parts(path).Any();
        IEnumerable<string> paths = patterns.SelectMany(pattern => IsLiteral(pattern) ? [pattern] : Matches(pattern));
        return [.. paths.DistinctBy(path => Parts(path).FirstOrDefault()?.FullName ?? path)];
    }

    /// <summary>Those of the files that a shell found for a glob which are marker files, in natural order.</summary>
    public static string[] Sift(IEnumerable<string> found, string pattern)
    {
        string[] all = FileGlob.InNaturalOrder(found);
        string[] genotypes = Array.FindAll(all, path => EndingOf(path, GenotypeEndings) is not null);
        string[] files = genotypes.Length > 0 ? genotypes : Array.FindAll(all, path => !IsOfGenotypes(path));
        if (files.Length == 0)
        {
            throw new InputException(
                $"{Wording.Quote(pattern)} matches no marker file, only files such as {Path.GetFileName(all[0])} that "
                    + "go with one. End it in .bed, .pgen, .bgen or .vcf.gz."
            );
        }

        var twins = genotypes.GroupBy(path => path[..^EndingOf(path, GenotypeEndings)!.Length]);
        if (twins.FirstOrDefault(same => same.Count() > 1) is { } twice)
        {
            throw new InputException(
                $"{Wording.Quote(pattern)} matches {string.Join(" and ", twice.Select(Path.GetFileName))}, which look "
                    + "like the same markers in two formats. End it in one format's ending, or list the files."
            );
        }
        return files;
    }

    /// <summary>A file and those that are read with it, as far as they exist, with links followed.</summary>
    public static IEnumerable<FileInfo> Parts(string path)
    {
        IEnumerable<string> names = NamesOfSet(path).Append(path).Distinct();
        return names.Where(File.Exists).Select(name => new FileInfo(FileIdentity.RealPath(name)));
    }

    private static IEnumerable<string> NamesOfSet(string path)
    {
        if (EndingOf(path, BedSet) is { } ofBed)
            return BedSet.Select(ending => path[..^ofBed.Length] + ending);

        if (EndingOf(path, PgenSet) is { } ofPgen)
            return NamesOfPgenSet(path[..^ofPgen.Length]);
        if (EndingOf(path, [BgenSet[0]]) is { } ofBgen)
            return BgenSet.Select(ending => path[..^ofBgen.Length] + ending);

        // As in PLINK, a name that is no file is the stem of a set.
        if (File.Exists(path))
            return [];
        return File.Exists(path + BedSet[0]) ? BedSet.Select(ending => path + ending) : NamesOfPgenSet(path);
    }

    /// <summary>A .bim or a .fam file belongs to the set only where it stands in for a .pvar or a .psam file.</summary>
    private static IEnumerable<string> NamesOfPgenSet(string stem)
    {
        string[] own = Array.FindAll(PgenSet, ending => File.Exists(stem + ending));
        string[] variants = Array.Exists(own, ending => ending.StartsWith(".pvar", StringComparison.Ordinal))
            ? []
            : [".bim"];
        string[] subjects = own.Contains(".psam") ? [] : [".fam"];
        return own.Concat(variants).Concat(subjects).Select(ending => stem + ending);
    }

    private static string[] Matches(string pattern)
    {
        string[] found = FileGlob.Expand(pattern);
        return found.Length > 0
            ? Sift(found, pattern)
            : throw new InputException($"No file matches {Wording.Quote(pattern)}. Check the folder and the spelling.");
    }

    private static string? EndingOf(string path, string[] endings) =>
        Array.Find(endings, ending => path.EndsWith(ending, StringComparison.OrdinalIgnoreCase));
}

using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The value of --markers: files and globs between commas, or the words that a shell made of a glob.</summary>
internal static class MarkerList
{
    /// <summary>Parts files that have been found already. No path holds it, while one may hold a comma.</summary>
    private const char Separator = '\0';

    /// <summary>The files that a value stands for. Relative paths count from a folder, if one is given.</summary>
    public static string[] Paths(string value, string folder = "")
    {
        string Placed(string path) => Path.Combine(folder, path);
        if (value.Contains(Separator))
            return Array.ConvertAll(value.Split(Separator), Placed);
        if (MarkerPaths.Parts(Placed(value)).Any())
            return [Placed(value)];
        string[] items = value.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
        return MarkerPaths.Expand(items.Select(Placed));
    }

    /// <summary>A value for the same files as seen from the folder where a job ran, if they are still there.</summary>
    public static string Locate(string value, string folder)
    {
        try
        {
            string[] paths = Paths(value, folder);
            return Array.TrueForAll(paths, path => MarkerPaths.Parts(path).Any())
                ? string.Join(Separator, paths)
                : value;
        }
        catch (InputException)
        {
            // The files may have moved with the shards. If not, the error comes again where they are sought.
            return value;
        }
    }

    /// <summary>
    /// Makes one value of the words that a shell put for a glob of genotype files. No operand has such an ending.
    /// </summary>
    public static List<string> JoinWords(IReadOnlyList<string> words)
    {
        List<string> joined = [.. words];
        int first = joined.IndexOf(MarkerInput.Markers.Name) + 1;
        bool IsFile(string word) => !word.StartsWith('-') && MarkerPaths.IsOfGenotypes(word);
        string[] files = first == 0 ? [] : [.. words.Skip(first).TakeWhile(IsFile)];
        if (files.Length < 2)
            return joined;
        joined.RemoveRange(first, files.Length);
        joined.Insert(first, string.Join(Separator, MarkerPaths.Sift(files.Distinct(), MarkerInput.Markers.Name)));
        return joined;
    }

    /// <summary>The files in a few words, without their folders.</summary>
    public static string Describe(IReadOnlyList<string> paths)
    {
        static string Name(string path) => Path.GetFileName(StandardInput.Describe(path));
        return paths.Count == 1
            ? Name(paths[0])
            : $"{Format.Count(paths.Count)} files, {Name(paths[0])} to {Name(paths[^1])}";
    }
}

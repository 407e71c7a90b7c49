namespace GpuSurv.IO;

/// <summary>
/// A hidden file with a line for each result in its folder: the fingerprint of what was written, a space, and the name.
/// </summary>
internal sealed class Manifest
{
    public const string FileName = ".gpusurv-results";

    private const string Heading =
        "# The files that GpuSurv wrote here. It replaces them only while they are unchanged.";

    private readonly (string Name, string Fingerprint)[] entries;

    public Manifest(string folder)
    {
        string path = Path.Combine(folder, FileName);
        entries = !File.Exists(path)
            ? []
            :
            [
                .. File.ReadLines(path)
                    .Where(line => !line.StartsWith('#'))
                    .Select(line => line.Split(' ', 2))
                    .Where(parts => parts.Length == 2)
                    .Select(parts => (parts[1], parts[0])),
            ];
    }

    public bool Lists(string name) => Array.Exists(entries, entry => entry.Name == name);

    public bool Lists(string name, string fingerprint) => entries.Contains((name, fingerprint));

    /// <summary>The manifest with the lines of some names exchanged for others.</summary>
    public OutputFile With(IEnumerable<string> dropped, IEnumerable<(string Name, string Fingerprint)> added) =>
        OutputFile.Text(FileName, writer =>
        {
            var names = dropped.ToHashSet();
            writer.WriteLine(Heading);
            foreach (
                var (name, fingerprint) in entries
                    .Where(entry => !names.Contains(entry.Name))
                    .Union(added)
                    .OrderBy(entry => entry.Name, StringComparer.Ordinal)
            )
            {
                writer.WriteLine($"{fingerprint} {name}");
            }
        });
}

namespace GpuSurv.Cli.Tests;

/// <summary>A temporary folder that goes when the test ends.</summary>
internal sealed class Scratch : IDisposable
{
    public string Folder { get; } = Directory.CreateTempSubdirectory("gpusurv-").FullName;

    public string this[string name] => Path.Combine(Folder, name);

    public string Write(string name, string text)
    {
        File.WriteAllText(this[name], text);
        return this[name];
    }

    /// <summary>
    /// The names in a folder inside this one, hidden ones too, but for the manifest that goes with any results.
    /// </summary>
    public string[] List(string name = "") =>
        [
            .. new DirectoryInfo(this[name])
                .EnumerateFileSystemInfos()
                .Select(entry => entry.Name)
                .Except([IO.Manifest.FileName])
                .Order(),
        ];

    public void Dispose() => Directory.Delete(Folder, recursive: true);
}

using System.Text;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.IO;

/// <summary>Tells files apart by what they hold, whatever they are called.</summary>
internal static class FileIdentity
{
    /// <summary>Linux gives up after as many, which ends a loop of links.</summary>
    private const int MostLinks = 40;

    /// <summary>The length and the CRC-32C. Saved jobs and manifests store this text.</summary>
    public static string Fingerprint(string path)
    {
        using FileStream stream = OpenRead(path);
        byte[] buffer = new byte[1 << 16];
        uint crc = uint.MaxValue;
        for (int count = stream.Read(buffer); count > 0; count = stream.Read(buffer))
            crc = WorkLog.Checksum(buffer.AsSpan(0, count), crc);
        return $"{stream.Length}#{crc:x8}";
    }

    /// <summary>Opens a file even while another program has it open for writing, as Excel does on Windows.</summary>
    public static FileStream OpenRead(string path) =>
        new(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);

    /// <summary>The text of a file, with any byte-order mark kept; null if it is too long for a string.</summary>
    public static string? ReadText(string path)
    {
        using FileStream stream = OpenRead(path);
        if (stream.Length > ModelFile.MaxBytes)
            return null;
        byte[] bytes = new byte[stream.Length];
        stream.ReadExactly(bytes);
        return Encoding.UTF8.GetString(bytes);
    }

    /// <summary>
    /// Whether two paths lead to one file. Hard links, second mounts and names that differ in case have different real
    /// paths, and .NET shows no inode, so the same bytes written at the same instant count too. A pipe has no length,
    /// and so is never opened.
    /// </summary>
    public static bool Same(string first, string second)
    {
        FileInfo a = new(RealPath(first));
        FileInfo b = new(RealPath(second));
        if (!a.Exists || !b.Exists)
            return false;
        if (a.FullName == b.FullName)
            return true;
        bool lookAlike = a.Length > 0 && a.Length == b.Length && a.LastWriteTimeUtc == b.LastWriteTimeUtc;
        return lookAlike && Fingerprint(first) == Fingerprint(second);
    }

    /// <summary>The path with the links in all its parts followed.</summary>
    public static string RealPath(string path)
    {
        int links = 0;
        return Follow(Path.GetFullPath(path));

        string Follow(string rooted)
        {
            rooted = Path.TrimEndingDirectorySeparator(rooted);
            if (Path.GetDirectoryName(rooted) is not { } parent)
                return rooted;

            // The parent is made real first, since a link's ".." counts from where the link really lies.
            string folder = Follow(parent);
            string here = Path.GetFullPath(Path.Combine(folder, Path.GetFileName(rooted)));
            if (new FileInfo(here).LinkTarget is not { } target || links == MostLinks)
                return here;
            links++;
            return Follow(Path.Combine(folder, target));
        }
    }
}

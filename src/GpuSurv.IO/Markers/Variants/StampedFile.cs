using Microsoft.Win32.SafeHandles;

namespace GpuSurv.IO;

/// <summary>A file that is opened again for each read, and so must stay as it was at first.</summary>
internal sealed class StampedFile
{
    private readonly (long Length, DateTime Written) stamp;

    public StampedFile(string path)
    {
        Path = path;
        Name = System.IO.Path.GetFileName(path);
        if (!File.Exists(path))
            throw new InputException($"The file '{path}' does not exist. Check its name and folder.");
        stamp = Stamp();
    }

    public string Path { get; }

    /// <summary>Without the folder, for messages.</summary>
    public string Name { get; }

    public long Length => stamp.Length;

    public static SafeFileHandle Open(string path)
    {
        try
        {
            return File.OpenHandle(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"{path} cannot be opened: {error.Message}", error);
        }
    }

    public SafeFileHandle Open() => Open(Path);

    /// <summary>With no buffer.</summary>
    public FileStream OpenStream() => new(Open(), FileAccess.Read, bufferSize: 0);

    public void RequireUnchanged()
    {
        if (Stamp() != stamp)
            throw new InputException($"{Name} has changed since it was opened. Run the analysis again.");
    }

    /// <summary>The refusal of a file that contradicts itself.</summary>
    public InputException Damaged(string cause) => new($"{Name} is damaged: {cause}. Copy or write it again.");

    /// <summary>The refusal of a file that ends too soon.</summary>
    public InputException CutOff(string where) => new($"{Name} is cut off {where}. Copy or write it again.");

    private (long, DateTime) Stamp()
    {
        using SafeFileHandle file = Open();
        try
        {
            return (RandomAccess.GetLength(file), File.GetLastWriteTimeUtc(file));
        }
        catch (NotSupportedException error)
        {
            throw new InputException(
                $"{Name} is a pipe. Files of genotypes are read more than once, so they must be ordinary files.",
                error
            );
        }
    }
}

using System.Runtime.InteropServices;

namespace GpuSurv.IO;

/// <summary>
/// The input that is named "-". A pipe gives its bytes once, but some commands read a file again, so the bytes are
/// kept. They stay in memory, since data that come from a decryption must not reach the disk.
/// </summary>
/// <param name="source">The pipe.</param>
/// <param name="mostKept">Past this size nothing is kept, so that a table of markers can be streamed through.</param>
internal sealed class StandardInput(Stream source, int mostKept = 256 << 20)
{
    /// <summary>A file of this name is reached as ./-.</summary>
    public const string Word = "-";

    private const string Name = "standard input";

    private static readonly Lazy<StandardInput> Shared = new(() => new(Console.OpenStandardInput()));

    private List<byte>? kept = [];

    public static StandardInput OfProcess => Shared.Value;

    /// <summary>A path as messages should give it.</summary>
    public static string Describe(string path) => path == Word ? Name : path;

    /// <summary>The bytes from the start. One reading must end before the next begins.</summary>
    public Stream Open() =>
        kept is not null
            ? new Reading(this, source) { LeaveOpen = true }
            : throw new InputException(
                $"This command reads its input twice, and {Name} is too large for that, "
                    + $"at over {Wording.Size(mostKept)}. Save it as a file."
            );

    /// <summary>All of it as text, unless it is longer than a limit.</summary>
    public string ReadText(long mostBytes)
    {
        using var reader = new StreamReader(new GuardedStream([], Open(), Name, mostBytes));
        return reader.ReadToEnd();
    }

    private void Keep(ReadOnlySpan<byte> bytes)
    {
        if (bytes.Length > mostKept - kept?.Count)
            kept = null;
        kept?.AddRange(bytes);
    }

    private sealed class Reading(StandardInput input, Stream source) : ForwardStream(source)
    {
        private long position;

        public override int Read(Span<byte> buffer)
        {
            int read;
            if (input.kept is { } kept && position < kept.Count)
            {
                read = Math.Min(buffer.Length, kept.Count - (int)position);
                CollectionsMarshal.AsSpan(kept).Slice((int)position, read).CopyTo(buffer);
            }
            else
            {
                read = Inner.Read(buffer);
                input.Keep(buffer[..read]);
            }
            position += read;
            return read;
        }
    }
}

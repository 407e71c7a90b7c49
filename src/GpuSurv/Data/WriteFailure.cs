namespace GpuSurv.Data;

/// <summary>Tells why the system would not take a write, such as on a full disk.</summary>
internal static class WriteFailure
{
    /// <summary>The cause as a sentence; null if the error is of another kind.</summary>
    public static string? Cause(Exception error) =>
        error switch
        {
            // The runtime reports EFBIG as an argument out of range, and only the message tells it from a fault of
            // ours.
            ArgumentOutOfRangeException
                when error.Message.Contains("too large for the file system", StringComparison.Ordinal) =>
                "The file has reached its size limit, which the file system or 'ulimit -f' sets.",

            // What follows " : " is the path of a draft or a temporary file, which means nothing to the user.
            IOException or UnauthorizedAccessException => $"{error.Message.Split(" : '")[0].TrimEnd('.')}.",
            _ => null,
        };
}

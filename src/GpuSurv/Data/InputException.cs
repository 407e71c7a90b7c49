namespace GpuSurv;

/// <summary>
/// The data or the options cannot be analysed. The message names the place, the cause and, where there is one, the
/// remedy.
/// </summary>
public sealed class InputException : Exception
{
    /// <summary>Creates the error from a message that a user can act on.</summary>
    public InputException(string message, Exception? innerException = null)
        : base(message, innerException) { }
}

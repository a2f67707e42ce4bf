using System.Text;

namespace VBackup.Modules.Docker.Api;

/// <summary>
/// Proves that all of a program's output has arrived.
/// Two seconds after an exec ends, the engine drops what is still in its pipes,
/// and reports a clean end. So a seal follows the output, and then enough padding to push both out of those pipes.
/// </summary>
internal sealed class OutputSeal
{
    private const int Padding = 256 * 1024;

    // The seal's first byte. No UTF-8 text has this byte, so text is never held back.
    private const byte Start = 0xFF;

    private readonly string _words = $"vbackup-end-{Guid.NewGuid():N}";
    private readonly byte[] _seal;
    private int _heldBack;

    public OutputSeal() => _seal = [Start, .. Encoding.ASCII.GetBytes(_words)];

    public bool HasArrived { get; private set; }

    /// <summary>
    /// Wraps a script so that the seal follows its output.
    /// The trap keeps the shell waiting while an interrupted program cleans up.
    /// </summary>
    public string Around(string script) =>
        $"trap : INT; ({script}); status=$?; printf '\\377{_words}%{Padding}s' ''; exit $status";

    /// <summary>
    /// Returns the bytes of a part that belong to the output.
    /// An ending that could start the seal is returned with the next part.
    /// </summary>
    public ReadOnlyMemory<byte> Open(ReadOnlyMemory<byte> part)
    {
        if (HasArrived)
        {
            return default;
        }

        part = _heldBack == 0 ? part : (byte[])[.. _seal[.._heldBack], .. part.Span];
        if (part.Span.IndexOf(_seal) is >= 0 and var end)
        {
            HasArrived = true;
            return part[..end];
        }

        var last = part.Span.LastIndexOf(Start);
        _heldBack = last >= 0 && _seal.AsSpan().StartsWith(part.Span[last..]) ? part.Length - last : 0;
        return part[..^_heldBack];
    }
}

using System.IO.Pipes;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Platform.Tools;

/// <summary>Kernel-level control over the pipes to a tool.</summary>
internal static class Pipes
{
    private const nuint UnreadBytes = 0x541B;
    private const int SetSize = 1031;
    private const int WideSize = 1024 * 1024;

    /// <summary>Waits until the tool has read all that was written to its input.</summary>
    public static async Task WaitUntilReadAsync(Stream input, CancellationToken cancel)
    {
        var pipe = ((PipeStream)input).SafePipeHandle;
        while (true)
        {
            // Asked for no event, poll reports only that the reader is gone.
            var watched = new Libc.PollEntry { Descriptor = (int)pipe.DangerousGetHandle() };
            var abandoned = Libc.Poll(ref watched, 1, milliseconds: 0) > 0;
            Libc.Check(Libc.Control(pipe, UnreadBytes, out var unread), "inspect", "a pipe");
            if (unread == 0)
            {
                return;
            }

            if (abandoned)
            {
                throw new IOException("the tool ended without reading its input");
            }

            await Task.Delay(TimeSpan.FromMilliseconds(2), cancel);
        }
    }

    /// <summary>
    /// Enlarges a pipe, so that the stages on both sides wait less for each other. The kernel may decline.
    /// </summary>
    internal static void Widen(Stream pipe) => _ = Libc.Configure(((PipeStream)pipe).SafePipeHandle, SetSize, WideSize);
}

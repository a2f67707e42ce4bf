using System.Text;
using System.Text.RegularExpressions;
using VBackup.Core;
using VBackup.Core.Tools;
using VBackup.Modules.Sync.Rsync;

namespace VBackup.Modules.VolumeOperations.Copying;

/// <summary>
/// Joins an rsync at the target to one at the source, through this process. Each may run on the host
/// or in a helper of its engine, so the two ends need no network, and no login, between them.
/// </summary>
internal sealed partial class RsyncBridge(ToolRunner source, ToolRunner target, Action<int> onBytes)
{
    private const int BufferSize = 256 * 1024;
    private const int LongestLine = 4096;
    private const int PeerLostExitCode = 12;

    // The receiver's own input and output become descriptors 3 and 4, and what it prints goes to standard error.
    private const string Receiver = """exec rsync "$@" 3<&0 4>&1 >&2 < /dev/null""";

    // This script stands in for ssh. It prints the command that rsync wants at the other end, and then passes the data
    // both ways.
    // It uses dd, because the cat of BusyBox splices, and keeps the pipe locked while it waits for more data.
    private const string Shell =
        """sh -c 'echo "$*" >&4; exec 5<&0 2> /dev/null; dd bs=256k <&5 >&4 3<&- & exec dd bs=256k <&3 4>&- 5<&-' sh""";

    public static ToolCall Receiving(IEnumerable<string> options, string into) =>
        new Tool("sh")
            .Call(["-c", Receiver, "sh", $"--rsh={Shell}", "--blocking-io", .. options, "source:./", $"{into}/"])
            .WithEnvironment(("RSYNC_PROTECT_ARGS", "0")) with
        {
            IsDialogue = true,
            Name = "rsync",
            AlsoNeeds = [RsyncOptions.Usual],
        };

    public static ToolCall Sending(IEnumerable<string> options, string from) =>
        RsyncOptions.Usual.Call(["--server", "--sender", .. options, ".", "./"]).Reading(from) with
        {
            WorkingDirectory = from,
            IsDialogue = true,
        };

    /// <param name="sender">
    /// Makes the sender's call from the short options that the receiver asks for, which are one word.
    /// </param>
    public async Task RunAsync(ToolCall receiver, Func<string, ToolCall> sender, CancellationToken cancel)
    {
        var toReceiver = new TaskCompletionSource<Stream>(TaskCreationOptions.RunContinuationsAsynchronously);
        var sent = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        BackupException? senderError = null;
        try
        {
            await target.RunAsync(receiver with { Input = KeepInputOpenAsync, Output = RunSenderAsync }, cancel);
        }
        catch (ToolException error) when (error.Result.ExitCode == PeerLostExitCode && senderError is not null)
        {
            throw senderError;
        }

        Task KeepInputOpenAsync(Stream input, CancellationToken token)
        {
            toReceiver.SetResult(input);
            return sent.Task.WaitAsync(token);
        }

        async Task RunSenderAsync(Stream requests, CancellationToken token)
        {
            try
            {
                var call = sender(await ReadOptionsAsync(requests, token));
                await source.RunAsync(
                    call with { Input = (input, still) => requests.CopyToAsync(input, still), Output = ForwardAsync },
                    token);
            }
            catch (BackupException error)
            {
                senderError = error;
                throw;
            }
            finally
            {
                sent.TrySetResult();
            }
        }

        async Task ForwardAsync(Stream data, CancellationToken token)
        {
            var buffer = new byte[BufferSize];
            var output = await toReceiver.Task.WaitAsync(token);
            int read;
            while ((read = await data.ReadAsync(buffer, token)) > 0)
            {
                await output.WriteAsync(buffer.AsMemory(0, read), token);
                onBytes(read);
            }

            sent.TrySetResult();
        }
    }

    /// <summary>
    /// Reads the command that the receiver asks for, and returns only its short options, so that one machine cannot
    /// choose what runs on the other.
    /// </summary>
    private static async Task<string> ReadOptionsAsync(Stream requests, CancellationToken cancel)
    {
        var line = new StringBuilder();
        var next = new byte[1];
        while (line.Length < LongestLine && await requests.ReadAsync(next, cancel) == 1 && next[0] != '\n')
        {
            line.Append((char)next[0]);
        }

        var match = ShortOptions().Match(line.ToString());
        if (!match.Success)
        {
            throw new BackupException($"rsync asked for something unknown: {line}");
        }

        return match.Groups[1].Value;
    }

    [GeneratedRegex(@" --sender (-[lHogDtpAXrcS]+e[\w.]*) ")]
    private static partial Regex ShortOptions();
}

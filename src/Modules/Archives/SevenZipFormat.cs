using System.IO.Pipes;
using System.Text;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Secrets;
using VBackup.Core.Tools;
using VBackup.Modules.Encryption;

namespace VBackup.Modules.Archives;

/// <summary>
/// Packs with 7-Zip, which gets the key on standard input because an argument would show in the process list.
/// </summary>
internal sealed class SevenZipFormat(Secret? key, string? executable = null, int? level = null) : IArchiveFormat
{
    private static readonly string[] UsualNames = ["7z", "7zz", "7za"];
    private static readonly TimeSpan TimeToTakeTheKey = TimeSpan.FromSeconds(30);

    public static Tool Usual =>
        UsualNames.Select(Named).FirstOrDefault(tool => tool.IsInstalled) ?? Named(UsualNames[0]);

    public string Extension => ".tar.7z";

    public bool IsEncrypted => key is not null;

    public bool CanVerify => true;

    public Outline Describe(string file) => new([$"{Pack(file)}"], [Pack(file)]);

    public async Task<string?> WriteAsync(string file, Pump writeTar, StepContext step, CancellationToken cancel)
    {
        await step.Tools.RunAsync(Pack(file) with { Input = FeedAsync, CreatesPrivateFiles = true }, cancel);
        return null;

        async Task FeedAsync(Stream input, CancellationToken token)
        {
            if (key is not null)
            {
                await SendKeyAsync(input, token);

                // 7-Zip reads the key through a buffer.
                // Data that arrived along with the key would be lost, without any error.
                if (input is PipeStream)
                {
                    await Pipes.WaitUntilReadAsync(input, token);
                }
                else
                {
                    await WaitUntilBegunAsync(file, token);
                }
            }

            await writeTar(input, token);
        }
    }

    public async Task ReadAsync(string file, Pump readTar, StepContext step, CancellationToken cancel)
    {
        var call = Call("x", "-t7z", "-so", "-spd", "--", file).Reading(file) with
        {
            Input = SendKeyAsync,
            Output = readTar,
        };
        try
        {
            await step.Tools.RunAsync(call, cancel);
        }
        catch (ToolException error) when (error.IsFrom(call) && error.Result.Mentions("Wrong password"))
        {
            // 7-Zip blames the key for any fault. But if 7-Zip got as far as the data, the key has opened the headers.
            if (error.Result.Mentions("in encrypted file"))
            {
                throw new InvalidDataException("7-Zip finds errors in its data", error);
            }

            var remedy = key is null
                ? "it is encrypted, and the job has no encryption_key"
                : "the encryption_key is wrong, or the file is damaged";
            throw new KeyException($"7-Zip cannot open {Path.GetFileName(file)}: {remedy}.", error);
        }
    }

    private static Tool Named(string program) => new(program, "p7zip-full");

    /// <summary>
    /// Waits for the file's first bytes, which 7-Zip writes only once it has the key.
    /// The pipe into a helper container cannot be watched.
    /// </summary>
    private static async Task WaitUntilBegunAsync(string file, CancellationToken cancel)
    {
        var deadline = new Deadline(TimeToTakeTheKey);
        while (new FileInfo(file) is not { Exists: true, Length: > 0 })
        {
            if (deadline.HasPassed)
            {
                throw new BackupException(
                    "7-Zip did not take its key in the helper container. Install the package p7zip-full.");
            }

            await Task.Delay(10, cancel);
        }
    }

    private async Task SendKeyAsync(Stream input, CancellationToken cancel)
    {
        try
        {
            await input.WriteAsync(Encoding.UTF8.GetBytes(key?.SingleLine + "\n"), cancel);
        }
        catch (IOException)
        {
            // 7-Zip has ended without asking, as for a small archive that is not encrypted.
            // The exit code tells the rest.
        }
    }

    private ToolCall Pack(string file)
    {
        string[] compression = level is null ? [] : [$"-mx={level}"];
        string[] encryption = key is null ? [] : ["-p", "-mhe=on"];
        return Call(["a", "-t7z", "-si", "-bso0", "-bsp0", .. compression, .. encryption, "-spd", "--", file])
            .Writing(Path.GetDirectoryName(file)!);
    }

    private ToolCall Call(params string[] arguments) =>
        (executable is null ? Usual : Named(executable)).Call(arguments);
}

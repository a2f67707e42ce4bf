using VBackup.Core.Contracts;
using VBackup.Core.Model;
using VBackup.Core.Notifying;
using VBackup.Core.Platform.Secrets;

namespace VBackup.Core.Reporting.Notifying;

/// <summary>A notifier from the config, and one try at handing it a notice.</summary>
internal sealed class NotifierClient(Configured<IReporter> reporter, SecretResolver secrets, SecretMask mask)
{
    // A server may answer with a whole page.
    private const int LongestCause = 300;

    public string Type => reporter.Type;

    public Notifier Notifier { get; } = reporter.Abilities.Notifier!;

    /// <returns>Null if the notice was delivered, and otherwise the reason.</returns>
    public async Task<BackupException?> TryAsync(Notice notice, CancellationToken cancel)
    {
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        limit.CancelAfter(Notifier.TimeLimit);
        try
        {
            // A separate task, so that the time limit also applies to a plugin that blocks or ignores the token.
            await Task.Run(() => SendAsync(notice, limit.Token), limit.Token).WaitAsync(limit.Token);
            return null;
        }
        catch (Exception) when (limit.IsCancellationRequested)
        {
            return new BackupException($"it did not answer within {Words.Duration(Notifier.TimeLimit)}");
        }
        catch (Exception error)
        {
            var cause = mask.Apply(error.Message).ReplaceLineEndings(" ");
            return new BackupException(cause.Length > LongestCause ? $"{cause[..LongestCause]}…" : cause)
            {
                IsFinal = error is BackupException { IsFinal: true },
            };
        }
    }

    private async Task SendAsync(Notice notice, CancellationToken cancel)
    {
        await secrets.ResolveAsync(reporter.Secrets, cancel);
        await Notifier.SendAsync(notice, cancel);
    }
}

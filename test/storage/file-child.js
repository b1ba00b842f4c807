// Another process or thread for file.test.js. Arguments: what to do, and the directory.
import { fileStorage } from '../../src/storage/file/storage.ts'
import { noise } from '../support/random.js'
import { CREATE, LOG, READ_ONLY } from './conformance.js'

const [task, path] = process.argv.slice(-2)
const tasks = {
  async hold(volume) {
    await (await volume.create(LOG)).append(noise(9))
    setInterval(() => {}, 1000)
    return 'open'
  },
  idle: () => 'open',
  read: async (volume) => (await volume.read(LOG, 0, 9)).join(),
  async overflow(volume) {
    const writer = await volume.create(LOG)
    const codes = []
    for (const way of ['append', 'appendSync']) {
      try {
        await writer[way](noise(100_000))
      } catch (error) {
        codes.push(error.code)
      }
      await writer.truncate(0)
    }
    await writer.append(noise(9))
    await volume.replace('VARVE', noise(4))
    await volume.replace('VARVE', noise(100_000)).catch((error) => codes.push(error.code))
    return codes.join()
  },
}

// Root may write anywhere, so permissions bind only after giving that up.
if (process.env.UNPRIVILEGED && process.getuid() === 0) process.setuid(65534)
const opening = fileStorage(path).open(task === 'read' ? READ_ONLY : CREATE)
console.log(await opening.then(tasks[task], (error) => `${error.code}: ${error.message}`))

// Each puts a value into a framework's state, and gives what a component would read back.
import { makeAutoObservable, observable } from 'mobx'
import { createPinia, defineStore } from 'pinia'
import { proxy, snapshot } from 'valtio/vanilla'
import { reactive, readonly, ref } from 'vue'
import { inState } from './state.mjs'

export const CONTAINERS = {
  "Vue's ref": (value) => ref(value).value,
  "Vue's readonly state": (value) => readonly(reactive({ value })).value,
  Pinia: (value) => defineStore('store', { state: () => ({ value }) })(createPinia()).value,
  "MobX's observable": (value) => observable({ value }).value,
  "MobX's makeAutoObservable": (value) => makeAutoObservable({ value }).value,
  "Svelte's $state": inState,
  "Valtio's proxy": (value) => proxy({ value }).value,
  "Valtio's snapshot": (value) => snapshot(proxy({ value })).value,
}
